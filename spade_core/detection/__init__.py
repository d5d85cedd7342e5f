"""Samples in, levels and bounds out."""
