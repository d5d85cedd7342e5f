"""The gain of the default repair for each kind of damage, as a mean over the given clean files.

Beside it stands the gain with the true levels given. For a codec it is instead the gain of a
perfect repair of the clipped samples, which the codec's own noise limits.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1]))
from damage import DAMAGES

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
        return 100 - 100 * np.count_nonzero(restored != case.reference) / wrapped, np.nan, 1
    where = case.clipped_passages() if name.endswith(VOICE_RATES) else slice(None)
    beside = np.nan
    if name in WITH_TRUE_LEVELS:
        beside = case.gain(case.with_true_levels("balanced"))
    elif name.startswith(CODECS):
        beside = case.gain(np.where(case.high | case.low, case.reference, case.damaged), where)
    return case.gain(restored, where), beside, (restored != case.damaged).any()


if __name__ == "__main__":
    files = [soundfile.read(path, dtype="float32", always_2d=True) for path in sys.argv[1:]]
    print("damage | gain in dB, or % exact | beside it | files found | each file")
    for name in DAMAGES:
        gains, besides, found = np.transpose([measure(name, *file) for file in files])
        columns = f"{gains.mean():.1f}", f"{besides.mean():.1f}", f"{found.sum():.0f}"
        print(name, *columns, gains.round(1), sep=" | ", flush=True)
