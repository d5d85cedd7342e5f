"""`spade-declip bench`."""

import csv
import sys
import time
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from statistics import fmean
from typing import Any

import click
import numpy as np

from spade_core.audio.recording import Recording
from spade_core.cli.console import Failures, load, print_json, progress_bar
from spade_core.cli.options import files_argument, json_option, settings_from, solver_options
from spade_core.detection.levels import find_clipping
from spade_core.metrics import delta_sdr, level_for_sdr
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.settings import Settings

_SDR_LIMITS = (0.1, 60.0)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class _Score:
    """One file at one level, or a mean: `input_sdr` is None for the mean over all levels."""

    file: str
    input_sdr: float | None
    delta_sdr: float
    seconds: float
    cpu_seconds: float
    audio_seconds: float


def _parse_sdrs(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> list[float]:
    low, high = _SDR_LIMITS
    try:
        sdrs = [float(part) for text in given for part in text.split(",")]
    except ValueError:
        sdrs = []
    if not sdrs or not all(low <= sdr <= high for sdr in sdrs):
        raise click.BadParameter(f"Give numbers from {low:g} to {high:g}, such as 3,10,20.")
    return list(dict.fromkeys(sdrs))


@click.command()
@files_argument("CLEAN...")
@click.option(
    "--sdr",
    "input_sdrs",
    multiple=True,
    default=["10,20"],
    show_default=True,
    callback=_parse_sdrs,
    metavar="DB,...",
    help="The input SDRs to clip to.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Print the results as CSV.")
@json_option
@solver_options
def bench(
    files: tuple[Path, ...],
    input_sdrs: list[float],
    as_csv: bool,
    as_json: bool,
    jobs: int | None,
    **options: Any,
) -> None:
    """Clip clean files, restore them, and score the results.

    The levels are detected, as they are for any file. ΔSDR is taken on the clipped samples.
    """
    if as_csv and as_json:
        raise click.UsageError("Give --csv or --json, not both.")
    settings = settings_from(options)
    failures, scores = Failures(), []
    for path in files:
        with failures.of(path):
            clean = load(path)
            scores += [_score(path, clean, sdr, settings, jobs) for sdr in input_sdrs]
    means = _means(scores, input_sdrs)
    if as_json:
        print_json(
            {
                "settings": asdict(settings),
                "results": [asdict(score) for score in scores],
                "means": [asdict(mean) for mean in means],
            }
        )
    elif as_csv:
        _print_csv(scores + means)
    elif scores:
        _print_table(scores + means)
    failures.exit_if_any()


def _score(
    path: Path, clean: Recording, input_sdr: float, settings: Settings, jobs: int | None
) -> _Score:
    level = level_for_sdr(clean.samples, input_sdr)
    clipped = np.clip(clean.samples, -level, level)
    with progress_bar(f"{path.name} at {input_sdr:g} dB") as show:
        started, cpu_started = time.perf_counter(), time.process_time()
        damaged = Damaged(clipped, clean.rate, find_clipping(clipped))
        restored = repair(damaged, settings, jobs=jobs, progress=show).applied(clipped)
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    gain = delta_sdr(clean.samples, clipped, restored)
    return _Score(str(path), input_sdr, gain, seconds, cpu_seconds, clean.seconds)


def _means(scores: list[_Score], input_sdrs: list[float]) -> list[_Score]:
    if not scores:
        return []
    groups: dict[float | None, list[_Score]] = {
        sdr: [score for score in scores if score.input_sdr == sdr] for sdr in input_sdrs
    }
    groups[None] = scores
    measures = [field.name for field in fields(_Score)[2:]]
    return [
        _Score("mean", sdr, *(fmean(getattr(score, name) for score in group) for name in measures))
        for sdr, group in groups.items()
    ]


def _print_csv(scores: list[_Score]) -> None:
    writer = csv.DictWriter(
        sys.stdout, [field.name for field in fields(_Score)], lineterminator="\n"
    )
    writer.writeheader()
    for score in scores:
        # A spreadsheet would run a name that starts like a formula.
        guard = "'" if score.file.startswith(_FORMULA_STARTS) else ""
        writer.writerow(asdict(score) | {"file": guard + score.file})


def _print_table(scores: list[_Score]) -> None:
    width = max(len(score.file) for score in scores)
    click.echo(f"{'file':{width}}  input SDR  ΔSDR (dB)  time (s)  CPU (s)")
    for score in scores:
        sdr = "all" if score.input_sdr is None else f"{score.input_sdr:g}"
        click.echo(
            f"{score.file:{width}}  {sdr:>9}  {score.delta_sdr:9.2f}  "
            f"{score.seconds:8.2f}  {score.cpu_seconds:7.2f}"
        )
