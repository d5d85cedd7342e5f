"""Train the network that refines repaired calls: `python -m training.refiner --help`."""
