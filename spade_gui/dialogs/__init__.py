"""Questions and messages that need an answer."""
