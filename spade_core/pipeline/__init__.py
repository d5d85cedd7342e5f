"""From clipping to a patch: methods plan chunks of work, and workers solve them."""
