"""The desktop program. It exports nothing: the library is `spade_core`."""
