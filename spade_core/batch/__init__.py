"""Repair files from disk to disk: one, or a queue of them."""
