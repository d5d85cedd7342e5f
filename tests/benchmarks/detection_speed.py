"""Seconds that detection takes for a minute of 44.1 kHz stereo, for each kind of damage.

Give it a clean stereo recording, which is repeated to a minute. Run it on an idle machine.
"""

import sys
import time
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1]))
from chains import CHAINS
from damage import DAMAGES

from spade_core import detect

KINDS = ["clean plateau", "fade", "MP3 192k", "high-pass 20 Hz", "tanh", "wrap-around"]

if __name__ == "__main__":
    clean, rate = soundfile.read(sys.argv[1], dtype="float32")
    cases = {"healthy": clean} | {name: DAMAGES[name](clean, rate).damaged for name in KINDS}
    amid = CHAINS["a camera amid louder sound"](clean, rate, np.random.default_rng(0))
    cases["amid louder"] = amid.damaged
    overdriven = CHAINS["saturation and a low cut"](clean, rate, np.random.default_rng(0))
    cases["overdriven"] = overdriven.damaged
    timed = {name: (samples, rate) for name, samples in cases.items()}
    # Repeated first, or each repeat would have a delay of its own.
    looped = np.resize(clean, (61 * rate, 2))
    raised = CHAINS["raised from 44.1 kHz, after a low cut"](looped, rate, np.random.default_rng(0))
    timed["raised"] = raised.damaged, raised.rate
    for name, (samples, rate) in timed.items():
        minute = np.resize(samples.astype(np.float32), (60 * rate, 2))
        started, used = time.perf_counter(), time.process_time()
        found = detect(minute, rate=rate).describe()
        waited, used = time.perf_counter() - started, time.process_time() - used
        print(f"{name:16} {waited:.2f} s, {used:.2f} CPU-seconds  {found}")
