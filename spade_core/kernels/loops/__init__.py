"""The kernels' source. It imports Numba, so it is read only when there is no compiled code yet."""
