"""What the defaults gain after each chain of equipment, and what they do to healthy sound.

    chain_table.py damaged FOLDER... [--clips N] [--preset P] [--chain WORD]... [--sdr DB]
                                     [--no-refiner] [--rate HZ]
    chain_table.py healthy FOLDER... [--clips N] [--seconds S] [--rate HZ]

Each FOLDER of clean audio gives the same number of clips, spread over its files.
All clips are held in memory, so give whole tracks a few dozen at a time.
"""

import sys
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import click
import numpy as np
import scipy.signal

sys.path.insert(0, str(Path(__file__).parents[1]))
import damage
from chains import CHAINS, HEALTHY, limited_by_ffmpeg

from spade_core import DeclipError, declip, detect
from spade_core.audio.formats import AUDIO_SUFFIXES
from spade_core.audio.read import read_audio
from spade_core.pipeline.refining import Refining
from spade_core.samples.metrics import sdr

SECONDS, HISS = 5, 3e-5
BY_FFMPEG, BY_FFMPEG_ONE_IN = "limited by ffmpeg", 3


def clips(folders, count, seconds=SECONDS):
    """The name, samples and rate of each clip. A file that gives several gives different parts."""
    for folder in folders:
        found = {path.resolve() for path in folder.rglob("*")}
        paths = sorted(path for path in found if path.suffix.lower() in AUDIO_SUFFIXES)
        picks = ((np.arange(count) + 0.5) * len(paths) / count).astype(int)
        for pick, parts in zip(*np.unique(picks, return_counts=True), strict=True):
            try:
                recording = read_audio(paths[pick])
            except DeclipError as error:
                print(f"Skipped: {error}", file=sys.stderr)
                continue
            length = seconds * recording.rate
            room = max(len(recording.samples) - length, 0)
            starts = np.unique(np.linspace(0, room, parts + 2)[1:-1].astype(int))
            for start in starts:
                samples = np.array(recording.samples[start : start + length, :2], float)
                if not samples.any():
                    continue
                yield (
                    f"{paths[pick].name} at {start / recording.rate:.0f} s",
                    samples,
                    recording.rate,
                )


def at_rate(wanted, clip):
    """As if it had been recorded so, with a converter's hiss over the whole band."""
    name, clean, rate = clip
    wave = scipy.signal.resample_poly(clean, wanted, rate)
    return name, wave + generator(name).normal(0, HISS * np.abs(wave).max(), wave.shape), wanted


def generator(*names):
    return np.random.default_rng(zlib.crc32(" ".join(names).encode()))


def set_up_worker(input_sdr, refiner):
    damage.INPUT_SDR = input_sdr
    if not refiner:
        Refining.if_a_call = lambda flat, chain: None


def through_chains(titles, preset, music, clip):
    """For each chain: the gain, the SDR, whether anything was done, and the promise's excess."""
    name, clean, rate = clip
    rows = []
    for title in titles:
        options = {"other": music} if title.startswith("music") else {}
        case, reports = CHAINS[title](clean, rate, generator(name, title), **options), []
        restored = declip(case.damaged, case.rate, preset=preset, jobs=1, report=reports.append)
        promised, gain = reports[0].expected_improvement, case.gain(restored)
        excess = np.nan if promised is None else promised - gain
        rows.append([gain, sdr(case.reference, restored), (restored != case.damaged).any(), excess])
    return rows


def alarms(repairs, numbered):
    """What was found in one healthy version of a clip, and at times in others."""
    number, (name, clean, rate) = numbered
    title = list(HEALTHY)[number % len(HEALTHY)]
    versions = {title: HEALTHY[title](clean, rate, generator(name, title))}
    if number % BY_FFMPEG_ONE_IN == 0:
        versions[BY_FFMPEG] = limited_by_ffmpeg(clean, rate, generator(name, BY_FFMPEG))
    if number % repairs == 0:
        versions["repaired"] = declip(damage.clipped(clean, rate).damaged, rate, jobs=1)
    results = []
    for title, samples in versions.items():
        found, alarm = detect(samples, rate=rate), None
        if found.clipped_samples:
            change = -sdr(samples, declip(samples, rate, jobs=1))
            alarm = f"{name}, {title}: changed by {change:.0f} dB. {found.describe()}"
        results.append((title, alarm))
    return results


@click.command(help=__doc__)
@click.argument("what", type=click.Choice(["damaged", "healthy"]))
@click.argument("folders", nargs=-1, required=True, type=click.Path(True, path_type=Path))
@click.option("--clips", "count", default=8)
@click.option("--seconds", default=SECONDS, help="The longest that a clip may be.")
@click.option("--preset", default="balanced")
@click.option(
    "--repair-one-in", "repairs", default=25, help="Healthy clips that are also repaired."
)
@click.option("--chain", "words", multiple=True, help="Only the chains with this in their name.")
@click.option("--sdr", "input_sdr", default=damage.INPUT_SDR, help="Higher clips more lightly.")
@click.option("--refiner/--no-refiner", default=True)
@click.option("--rate", default=0, help="Bring the clips to this rate first.")
@click.option("--jobs", default=2)
def main(what, folders, count, seconds, preset, repairs, words, input_sdr, refiner, rate, jobs):
    titles = [title for title in CHAINS if any(word in title for word in words or [""])]
    if not titles:
        raise click.BadParameter(f"the chains are: {'; '.join(CHAINS)}", param_hint="--chain")
    chosen = [at_rate(rate, clip) if rate else clip for clip in clips(folders, count, seconds)]
    set_up = partial(set_up_worker, input_sdr, refiner)
    with ProcessPoolExecutor(jobs, initializer=set_up) as pool:
        if what == "healthy":
            found = pool.map(partial(alarms, repairs), enumerate(chosen))
            results = [result for results in found for result in results]
            for title in [*HEALTHY, BY_FFMPEG, "repaired"]:
                own = [alarm for name, alarm in results if name == title]
                print(f"{title}: {sum(map(bool, own))} of {len(own)} acted on")
            print(*(alarm for _, alarm in results if alarm), sep="\n")
            return
        music = chosen[-1][1]
        table = np.array(list(pool.map(partial(through_chains, titles, preset, music), chosen)))
    # A right repair of such a source lifts its peaks past the reference, and counts as a loss.
    sound = np.array([not detect(clean, rate=rate).clipped_samples for _, clean, rate in chosen])
    print(
        "Taken for clipped in the source:",
        *(chosen[i][0] for i in np.flatnonzero(~sound)),
        sep="\n  ",
    )
    print(
        "after the clipping | mean gain | without those | least | mean SDR | acted on | each clip"
    )
    for title, (gains, sdrs, acted, _) in zip(titles, table.transpose(1, 2, 0), strict=True):
        figures = (
            f"{value:.1f}"
            for value in (gains.mean(), gains[sound].mean(), gains.min(), sdrs.mean())
        )
        print(title, *figures, f"{acted.sum():.0f}", " ".join(map(str, gains.round(1))), sep=" | ")
    gains, excess = table[..., 0], table[..., 3]
    print(f"{np.count_nonzero(gains < -0.2)} of {gains.size} lost more than 0.2 dB.")
    promises = excess[np.isfinite(excess)]
    print(f"{np.count_nonzero(promises > 4)} of {len(promises)} promises were over 4 dB too high.")
    for clip, chain in np.argwhere((gains < -0.2) | (excess > 4)):
        gain, promise = gains[clip, chain], gains[clip, chain] + excess[clip, chain]
        promised = f", of {promise:.1f} promised" if np.isfinite(promise) else ""
        print(f"{chosen[clip][0]}, {titles[chain]}: gained {gain:.1f} dB{promised}.")


if __name__ == "__main__":
    main()
