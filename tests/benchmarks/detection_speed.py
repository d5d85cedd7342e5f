"""Seconds that detection takes for a minute of stereo, after each chain. Run it on an idle machine.

    detection_speed.py FOLDER [--clips N]

The FOLDER holds clean tracks. A short clip that is looped to a minute is judged far sooner.
"""

import sys
import time
from pathlib import Path

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from chain_table import clips, generator
from chains import CHAINS, plateau
from damage import DAMAGES, Case

from spade_core import detect

SECONDS = 60
TIMED = {
    "healthy": lambda clean, rate, random: Case(clean, clean, rate, None, None),
    "an exact plateau": plateau,
    "saturation": lambda clean, rate, random: DAMAGES["tanh"](clean, rate),
} | {
    title: CHAINS[title]
    for title in (
        "flipped runs",
        "a codec, decoded to 16 bits",
        "a compressor and MP3",
        "a low cut",
        "both, with hiss",
        "mid and side",
        "a camera",
        "raised from 44.1 kHz, after a low cut",
        "saturation and a low cut",
    )
}


def seconds_for(case):
    samples = case.damaged.astype(np.float32)
    started = time.perf_counter()
    detect(samples, rate=case.rate)
    return time.perf_counter() - started


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(True, path_type=Path))
@click.option("--clips", "count", default=10, help="Those in mono, or too short, are left out.")
def main(folder, count):
    found = clips([folder], count, SECONDS)
    minutes = [(name, x, rate) for name, x, rate in found if x.shape == (SECONDS * rate, 2)]
    if not minutes:
        raise click.UsageError(f"None of the tracks drawn from {folder} has a minute of stereo.")
    detect(TIMED["saturation"](*minutes[0][1:], None).damaged)  # No time should hold an import.
    print(f"of {len(minutes)} tracks | median | longest | each")
    for title, chain in TIMED.items():
        each = [seconds_for(chain(x, rate, generator(name, title))) for name, x, rate in minutes]
        figures = f"{np.median(each):.2f}", f"{max(each):.2f}", " ".join(f"{s:.1f}" for s in each)
        print(title, *figures, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
