"""`spade-declip restore`."""

import os
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import click

from spade_core.audio.write import LEVEL_MODES, check_writable, write_audio
from spade_core.cli.console import Failures, load, print_json, progress_bar
from spade_core.cli.detect import clipping_report
from spade_core.cli.options import (
    detection_options,
    files_argument,
    json_option,
    setup_from,
    solver_options,
    wrong_call,
)
from spade_core.cli.outputs import make_folder, output_paths, require_free
from spade_core.detection.marking import find_clipping
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.settings_file import Setup
from spade_core.units import to_db

_LEVEL_HELP = (
    "The {} clipping level, in place of the detected one: 0.5, -6dB or none. "
    "For one level for each channel, list them: -6dB,auto."
)


@dataclass(frozen=True)
class _Request:
    setup: Setup
    level: str
    jobs: int | None


@click.command()
@files_argument("IN...")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="OUT",
    help="A .wav or .flac file, or a folder for several inputs.",
)
@click.option("--upper", metavar="LEVEL", help=_LEVEL_HELP.format("upper"))
@click.option("--lower", metavar="LEVEL", help=_LEVEL_HELP.format("lower"))
@click.option(
    "--level",
    type=click.Choice(list(LEVEL_MODES)),
    default="fit",
    show_default=True,
    help=" ".join(f"{name}: {text}" for name, text in LEVEL_MODES.items()),
)
@click.option("--overwrite", is_flag=True, help="Replace existing files, even the input itself.")
@json_option
@detection_options
@solver_options
def restore(
    files: tuple[Path, ...],
    output: str,
    level: str,
    overwrite: bool,
    as_json: bool,
    jobs: int | None,
    **options: Any,
) -> None:
    """Repair clipped files."""
    request = _Request(setup_from(options), level, jobs)
    into_folder = len(files) > 1 or output.endswith(("/", os.sep)) or os.path.isdir(output)
    with wrong_call():
        targets = output_paths(files, Path(output), into_folder, level)
    if into_folder:
        make_folder(Path(output))

    failures, reports = Failures(), []
    for source, target in zip(files, targets, strict=True):
        with failures.of(source):
            if not overwrite:
                require_free(source, target)
            report, summary = _restore_file(source, target, request)
            reports.append(report)
            if not as_json:
                click.echo(f"{source}: {summary}")
    if as_json:
        print_json(reports)
    failures.exit_if_any()


def _restore_file(source: Path, target: Path, request: _Request) -> tuple[dict[str, Any], str]:
    recording = load(source)
    check_writable(target, recording, request.level)
    started = time.perf_counter()
    clipping = find_clipping(recording.samples, request.setup.overrides)
    with progress_bar(source.name) as show:
        damaged = Damaged(recording.samples, recording.rate, clipping)
        patch, account = repair(
            damaged, request.setup.settings, estimate=True, jobs=request.jobs, progress=show
        )
    seconds = time.perf_counter() - started

    report = clipping_report(source, recording, clipping)
    report |= {"settings": request.setup.as_dict(), "seconds": round(seconds, 3)}
    report |= asdict(account)
    if not clipping.clipped_samples and recording.is_stored_at(target):
        return report | {"output": str(target), "gain_db": 0.0}, "No clipping found. Left as it is."
    # A healthy file is written too, so that a script finds every output that it named.
    saved = write_audio(target, recording, patch, request.level)
    report |= {"output": str(target), "gain_db": to_db(saved.gain)}
    outcome = (
        f"Repaired in {seconds:.1f} s. {account.describe()}"
        if clipping.clipped_samples
        else "Nothing to repair."
    )
    return report, f"{clipping.describe()} {outcome} {saved.describe()}"
