"""What the defaults gain on two takes that clipped in different ways, and were cut together.

    takes_table.py FOLDER... [--clips N] [--channels 2]

Each clip of clean audio is followed by one from the next FOLDER, 0 to 16 dB quieter.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click
import numpy as np
import scipy.signal
from chain_table import clips, generator
from chains import camera, codec, fitted, low_cut, plateau, stored_call
from damage import at_rate
from signals import quantised

from spade_core import declip
from spade_core.basics.units import from_db

PAIRS = [
    (plateau, plateau),
    (plateau, low_cut),
    (low_cut, plateau),
    (plateau, stored_call),
    (codec, camera),
    (low_cut, camera),
]
RATE = 44_100


def gains(preset, channels, two_clips):
    """For each pair of chains, each take's gain in the one recording, and as a file of its own."""
    random, rows = generator(*(name for name, _, _ in two_clips)), []
    cleans = [scipy.signal.resample_poly(x[:, :channels], RATE, rate) for _, x, rate in two_clips]
    for chains in PAIRS:
        peaks = 0.8, 0.8 * from_db(-random.uniform(0, 16))
        takes = [
            fitted(at_rate(chain(clean, RATE, random), RATE), peak)
            for chain, clean, peak in zip(chains, cleans, peaks, strict=True)
        ]
        takes = [take.through(lambda x: np.tile(x, channels // x.shape[1])) for take in takes]
        stored = [quantised(take.damaged, 16) for take in takes]
        repair = partial(declip, rate=RATE, preset=preset, jobs=1)
        restored = [*np.split(repair(np.vstack(stored)), [len(stored[0])]), *map(repair, stored)]
        rows.append([take.gain(one) for take, one in zip(2 * takes, restored, strict=True)])
    return rows


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=click.Path(True, path_type=Path))
@click.option("--clips", "count", default=8)
@click.option("--channels", type=click.IntRange(1, 2), default=1)
@click.option("--preset", default="balanced")
@click.option("--jobs", default=2)
def main(folders, count, channels, preset, jobs):
    chosen = list(clips(folders, count))
    pairs = zip(chosen, chosen[count:] + chosen[:count], strict=True)
    with ProcessPoolExecutor(jobs) as pool:
        table = np.array(list(pool.map(partial(gains, preset, channels), pairs)))
    print("first | second | their gains together | and alone")
    for chains, means in zip(PAIRS, table.mean(axis=0), strict=True):
        print(*(chain.__name__ for chain in chains), *means.round(1), sep=" | ")
    together = table[..., :2]
    lost = np.sort(together[together < -0.2]).round(1)
    print(f"{len(lost)} of {together.size} takes lost more than 0.2 dB: {lost}")


if __name__ == "__main__":
    main()
