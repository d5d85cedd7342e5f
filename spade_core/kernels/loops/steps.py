"""The step of `solvers.descent`."""

import numpy as np

from spade_core.kernels.loops.declaring import Float, Floats1, Indices1, kernel


@kernel
def descend(
    gradient: Floats1,
    frames: Indices1,
    lower: Floats1,
    upper: Floats1,
    pivots: Floats1,
    coupling: Float,
    momentum: Float,
    doubts: Floats1,
    push: Float,
    carried: Floats1,
    z: Floats1,
    x: Floats1,
) -> None:
    """Smooth the `gradient` along each run of free samples, step, project, and clear it.

    The smoothing solves a tridiagonal system, by elimination forwards and substitution backwards.
    Its inverse `pivots` depend only on how deep in its run a sample lies.
    """
    for i in range(len(x)):
        doubt = doubts[i]
        down, up = doubt / (upper[i] - x[i] + doubt), doubt / (x[i] - lower[i] + doubt)
        gradient[i] += push * doubt * (down - up)
    depth, before, zero = 0, np.float32(0), np.float32(0)
    for i in range(len(x)):
        g = gradient[i]
        if i and frames[i] != frames[i - 1] + 1:
            depth, before, carried[i - 1] = 0, zero, zero
        # A sample that is pressed against its bound must not drag its neighbours along.
        if (x[i] > lower[i] or g < 0) and (x[i] < upper[i] or g > 0):
            carried[i] = coupling * pivots[depth]
            before = g * pivots[depth] + carried[i] * before
            depth = min(depth + 1, len(pivots) - 1)
        else:
            depth, before, carried[i] = 0, zero, zero
        gradient[i] = before
    step = zero
    for i in range(len(x) - 1, -1, -1):
        step = gradient[i] + carried[i] * step
        stepped = min(max(x[i] - step, lower[i]), upper[i])
        x[i] = min(max(stepped + momentum * (stepped - z[i]), lower[i]), upper[i])
        z[i], gradient[i] = stepped, zero
