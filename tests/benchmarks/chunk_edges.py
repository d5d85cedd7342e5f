"""How much the default repair's ΔSDR depends on where its passages begin and end.

Give it clean 44.1 kHz stereo recordings, which are joined and repeated to a minute.
"""

import sys

import numpy as np
from speed import RATE, minute_of

from spade_core import declip
from spade_core.pipeline import recipes
from spade_core.samples.metrics import delta_sdr, level_for_sdr


def gain(clean, input_sdr, shift=0.0, passage=recipes.USUAL_SECONDS):
    recipes.USUAL_SECONDS = passage
    clean = np.roll(clean, round(shift * RATE), axis=0)
    level = level_for_sdr(clean, input_sdr)
    clipped = np.clip(clean, -level, level)
    return delta_sdr(clean, clipped, declip(clipped, RATE))


if __name__ == "__main__":
    music = minute_of(sys.argv[1:], channels=2)
    for input_sdr in (10, 20):
        for name, values in ("shift", (0, 0.71, 1.43, 2.17, 2.9)), ("passage", (3.2, 3.6, 4.1)):
            gains = [gain(music, input_sdr, **{name: value}) for value in values]
            print(f"{input_sdr} dB, by {name}: {np.round(gains, 2)}, spread {np.ptp(gains):.2f} dB")
