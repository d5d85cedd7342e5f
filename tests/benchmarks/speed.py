"""Whole processes side by side: each preset on two cores, and `ffmpeg -af adeclip`.

Give it clean music in 44.1 kHz stereo, and clean speech in mono at that rate and at 16 kHz. Each
kind is joined and repeated to a minute. It also draws resources/speed.png. Run it on an idle
machine.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import click
import numpy as np
import scipy.signal
import soundfile

from spade_core import kernels
from spade_core.samples.metrics import delta_sdr, level_for_sdr

RATE, SECONDS = 44_100, 60
ROOT = Path(__file__).resolve().parents[2]
PICTURE = ROOT / "resources" / "speed.png"
# Quick runs vary the most.
RUNS = {"adeclip": 1, "fast": 7, "balanced": 5, "best": 1}
READ_AND_WRITE = (
    "import sys, soundfile, spade_core.cli;"
    "soundfile.write(sys.argv[2], *soundfile.read(sys.argv[1], dtype='float32'), 'FLOAT')"
)


def timed(*command, checkout=ROOT):
    started = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, cwd=checkout)
    return time.perf_counter() - started


def restore(preset, source, target, jobs=2, checkout=ROOT):
    flags = "--level", "keep", "--overwrite", "--preset", preset, "--jobs", jobs
    command = sys.executable, "-m", "spade_core", "restore", source, "-o", target, *flags
    return timed(*command, checkout=checkout)


def adeclip(source, target):
    return timed(
        "ffmpeg", "-v", "error", "-y", "-i", source, "-af", "adeclip", "-c:a", "pcm_f32le", target
    )


def read_and_write(source, target):
    return timed(sys.executable, "-c", READ_AND_WRITE, source, target)


def in_turns(programs, runs, samples, rate=RATE):
    """The median seconds of each program, and what it wrote. Turns spread any drift over all."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.wav")
        targets = [Path(folder, f"{index}.wav") for index in range(len(programs))]
        soundfile.write(source, samples, rate, "FLOAT")
        pairs = list(zip(programs, targets, strict=True))
        times = [[program(source, target) for program, target in pairs] for _ in range(runs)]
        written = [soundfile.read(one, len(samples), always_2d=True)[0] for one in targets]
    return np.median(times, axis=0), written


def minute_of(paths, channels, rate=RATE):
    """The pieces at equal loudness, so that each of them clips."""
    pieces = [soundfile.read(path, dtype="float32", always_2d=True) for path in paths]
    fitting = [one for one, own in pieces if (own, one.shape[1]) == (rate, channels)]
    if not fitting:
        raise click.UsageError(f"Give a recording at {rate} Hz, with {channels} channel(s).")
    return np.resize(
        np.vstack([0.1 * one / one.std() for one in fitting]), (SECONDS * rate, channels)
    )


def voices(paths):
    voice = minute_of(paths, 1)
    room = np.random.default_rng(0).normal(size=RATE // 10) * np.geomspace(1, 0.01, RATE // 10)
    echoes = scipy.signal.oaconvolve(voice[:, 0], room / np.linalg.norm(room))[: len(voice), None]
    yield "speech, the same in both channels", np.hstack([voice, voice]), RATE
    yield "speech, different in each", np.hstack([voice, np.roll(voice, 5 * RATE)]), RATE
    yield "speech, with echoes in the other", np.hstack([voice, 0.7 * (voice + echoes)]), RATE
    yield "speech, mono at 16 kHz", minute_of(paths, 1, 16_000), 16_000


def race(title, clean, rate, input_sdr, names, checkouts):
    """The seconds and the gain of each name, in the first checkout. All are printed."""
    level = level_for_sdr(clean, input_sdr)
    clipped, results = np.clip(clean, -level, level), {}
    for name in names:
        presets = [partial(restore, name, checkout=checkout) for checkout in checkouts]
        programs = [adeclip] if name == "adeclip" else presets
        seconds, written = in_turns(programs, RUNS[name], clipped, rate)
        gains = [delta_sdr(clean, clipped, one) for one in written]
        figures = (
            f"{took:.2f} s, {gain:.1f} dB" for took, gain in zip(seconds, gains, strict=True)
        )
        print(f"{title}, at {input_sdr} dB", name, *figures, sep=" | ", flush=True)
        results[name] = seconds[0], gains[0]
    return results


def scaling(clean):
    """One worker against two, then ten minutes that are 1 % clipped."""
    level, runs = level_for_sdr(clean, 20), RUNS["balanced"]
    clipped = np.clip(clean, -level, level)
    workers = [partial(restore, "balanced", jobs=jobs) for jobs in (1, 2)]
    (one, two), _ = in_turns(workers, runs, clipped)
    print(f"two workers against one: {one / two:.2f} x")
    minutes = np.tile(clean * (0.9 * level / np.abs(clean).max()), (10, 1, 1))
    for index, minute in enumerate(minutes):
        start = (3 + 5 * index) * RATE
        moment = slice(start, start + SECONDS * RATE // 100)
        minute[moment] = clipped[moment]
    (repairing, copying), _ = in_turns([workers[1], read_and_write], runs, minutes.reshape(-1, 2))
    print(f"ten minutes, 1 % clipped: {repairing:.2f} s; to read and write them: {copying:.2f} s")


def draw(races):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    import pyqtgraph as pg

    pg.mkQApp()
    pg.setConfigOptions(background="w", foreground="k", antialias=True)
    plot = pg.PlotWidget()
    plot.setLabels(left="ΔSDR in dB: higher is better", bottom="seconds for a minute of stereo")
    seconds = [0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500]
    plot.getAxis("bottom").setTicks([[(np.log10(tick), str(tick)) for tick in seconds]])
    times = np.log10([time for results in races.values() for time, _ in results.values()])
    plot.setRange(xRange=(times.min() - 0.15, times.max() + 0.15), yRange=(0, 17))
    plot.showGrid(True, True, 0.15)
    plot.addLegend(offset=(10, -10), labelTextColor="k")
    for (input_sdr, results), colour in zip(races.items(), ("#d55e00", "#0072b2"), strict=True):
        points = np.array([(np.log10(time), gain) for time, gain in results.values()])
        style = {"symbolBrush": colour, "symbolPen": None}
        plot.plot(points[1:], pen=colour, symbol="o", name=f"clipped to {input_sdr} dB", **style)
        plot.plot(points[:1], pen=None, symbol="s", **style)
        for name, point in zip(results, points, strict=True):
            across = 0.9 if name == "fast" else 0.3  # The quickest two lie close together.
            label = pg.TextItem(name, colour, anchor=(across, 1.2 if input_sdr == 20 else -0.2))
            label.setPos(*point)
            plot.addItem(label)
    plot.resize(640, 340)
    plot.grab().save(str(PICTURE))


@click.command(help=__doc__)
@click.argument("paths", nargs=-1, required=True, type=click.Path(True))
@click.option("--beside", type=click.Path(True), help="Another checkout, to run in turns with.")
def main(paths, beside):
    music, speech = minute_of(paths, 2), list(voices(paths))
    checkouts = [ROOT, beside] if beside else [ROOT]
    kernels.load().result()  # No run should have to compile them.
    print("a minute of | by | here | beside")
    draw({sdr: race("music", music, RATE, sdr, RUNS, checkouts) for sdr in (10, 20)})
    for title, clean, rate in speech:
        race(title, clean, rate, 20, ["fast"], checkouts)
    scaling(music)


if __name__ == "__main__":
    main()
