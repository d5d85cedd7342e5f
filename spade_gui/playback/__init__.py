"""A/B playback: the mixer on plain arrays, and the stream that plays it."""
