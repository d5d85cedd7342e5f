"""Frames, thresholding and the SPADE variants: arrays in, arrays out.

A batch holds one block in each row.
"""
