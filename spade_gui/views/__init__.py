"""The parts of the window. Each shows the model and passes on what the user does."""
