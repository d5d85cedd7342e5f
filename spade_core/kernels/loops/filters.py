"""A bank of one-pole low-passes, one in each lane. `detection.undoing.low_passes` calls it.

The `bank` has three pairs of lanes: the share that each low-pass loses in a sample, its gain, and
what is left of that where its response is cut off. The `wave` starts with a lead of a response's
length, which has no output.
"""

from spade_core.kernels import LANES
from spade_core.kernels.loops.declaring import Floats1, Floats2, Index, kernel, part
from spade_core.kernels.loops.lanes import Lanes, filled, load, store, total

Pair = tuple[Lanes, Lanes]


@part
def _next(states: Pair, bank: Floats2, entering: float, leaving: float) -> Pair:
    low, high = states
    return (
        low + (load(bank, 2) * entering - load(bank, 4) * leaving - load(bank, 0) * low),
        high + (load(bank, 3) * entering - load(bank, 5) * leaving - load(bank, 1) * high),
    )


@part
def _after(lead: Floats1, bank: Floats2) -> Pair:
    states = filled(0), filled(0)
    for i in range(len(lead)):
        states = _next(states, bank, lead[i], 0)
    return states


@kernel
def summed(wave: Floats1, bank: Floats2, sums: Floats1) -> None:
    lead = len(wave) - len(sums)
    states = _after(wave[:lead], bank)
    for i in range(len(sums)):
        states = _next(states, bank, wave[lead + i], wave[i])
        sums[i] = total(states[0] + states[1])


@kernel
def each(
    wave: Floats1, lead: Index, bank: Floats2, scratch: Floats2, outputs: Floats2, at: Index
) -> None:
    """Fill a row of `outputs` for each low-pass, from the column `at`.

    They lie far apart, so as many samples as the `scratch` has pairs are written together.
    """
    states, together = _after(wave[:lead], bank), len(scratch) // 2
    for start in range(0, len(wave) - lead, together):
        count = min(together, len(wave) - lead - start)
        for i in range(count):
            states = _next(states, bank, wave[lead + start + i], wave[start + i])
            store(scratch, 2 * i, states[0])
            store(scratch, 2 * i + 1, states[1])
        for row in range(len(outputs)):
            output, half, lane = outputs[row, at + start :], row // LANES, row % LANES
            for i in range(count):
                output[i] = scratch[2 * i + half, lane]
