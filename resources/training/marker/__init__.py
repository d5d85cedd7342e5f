"""Train the model that has the last word on each sample that the detector suspects."""
