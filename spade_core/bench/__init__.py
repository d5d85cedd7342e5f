"""Clip clean recordings, repair them, and score the results beside a peer."""
