"""The gain of the default repair for each kind of damage, as a mean over the given clean files.

Beside it stands the gain with the kind or the true levels given. A codec's own noise sets two
ceilings: the repair of the plateau as it was before encoding, and a perfect repair.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1]))
from damage import DAMAGES, ENCODED_LEVEL

from spade_core import declip

WITH_TRUE_LEVELS = [
    *("one side", "unequal sides", "DC offset", "one channel"),
    *("spliced takes", "gain step", "fade"),
]
CODECS = ("MP3", "AAC", "Vorbis", "Opus")
VOICE_RATES = ("24k", "32k")


def measure(name, clean, rate):
    case = DAMAGES[name](clean, rate)
    restored = declip(case.damaged, case.rate)
    if name == "wrap-around":
        wrapped = np.count_nonzero(case.damaged != case.reference)
        return np.count_nonzero(restored != case.reference), wrapped, np.nan, np.nan, np.nan, 1
    where = case.clipped_passages() if name.endswith(VOICE_RATES) else slice(None)
    insisted = given = noiseless = perfect = np.nan
    if name in WITH_TRUE_LEVELS:
        given = case.gain(case.with_true_levels("balanced"))
    elif name.startswith(CODECS):
        insisted = case.gain(declip(case.damaged, case.rate, kind="blurred"), where)
        levels = {"upper": ENCODED_LEVEL, "lower": -ENCODED_LEVEL}
        given = case.gain(declip(case.damaged, case.rate, kind="blurred", **levels), where)
        plateau = np.clip(case.reference, -ENCODED_LEVEL, ENCODED_LEVEL)
        noiseless = case.gain(case.damaged + declip(plateau, case.rate) - plateau, where)
        perfect = case.gain(np.where(case.high | case.low, case.reference, case.damaged), where)
    found = (restored != case.damaged).any()
    return case.gain(restored, where), insisted, given, noiseless, perfect, found


if __name__ == "__main__":
    files = [soundfile.read(path, dtype="float32", always_2d=True) for path in sys.argv[1:]]
    print("damage | gain | kind given | levels given | noiseless | perfect | found | each file")
    print("wrap-around | wrong samples | wrapped samples")
    for name in DAMAGES:
        *gains, found = np.transpose([measure(name, *file) for file in files])
        means = (f"{column.mean():.1f}" for column in gains)
        print(name, *means, f"{found.sum():.0f}", gains[0].round(1), sep=" | ", flush=True)
