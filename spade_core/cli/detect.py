"""`spade-declip detect`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from spade_core import kernels
from spade_core.audio.formats import AUDIO_SUFFIXES
from spade_core.basics.files import same_file
from spade_core.basics.units import format_level, format_span
from spade_core.batch.labels import write_labels
from spade_core.batch.reports import clipping_report, other_track_report
from spade_core.batch.tracks import name_clipped, other_tracks
from spade_core.cli.console import Failures, load, print_json, tell
from spade_core.cli.options import (
    ANY_PATH,
    detection_options,
    files_argument,
    json_option,
    setup_from,
    track_option,
)
from spade_core.detection.clipping import ChannelClipping, Clipping
from spade_core.detection.marking import find_clipping

_MOST_LISTED = 20


@click.command()
@files_argument("IN...")
@click.option(
    "--labels", type=ANY_PATH, metavar="FILE", help="Write the passages as an Audacity label track."
)
@track_option
@json_option
@detection_options
def detect(
    files: tuple[Path, ...], labels: Path | None, track: int | None, as_json: bool, **options: Any
) -> None:
    """Say where each file is clipped."""
    overrides = setup_from(options).overrides
    if labels is not None:
        if len(files) > 1:
            raise click.UsageError("A label track belongs to one recording. Give one input.")
        if labels.suffix.lower() in AUDIO_SUFFIXES or same_file(labels, files[0]):
            raise click.UsageError(f"{labels} cannot take the labels: end its name in .txt.")
    kernels.load()  # Beside the reading.
    failures, reports = Failures(), []
    for path in tqdm(files, unit="file", leave=False, disable=None, delay=0.5):
        with failures.of(path):
            recording = load(path, track)
            clipping = find_clipping(recording.samples, overrides, rate=recording.rate)
            others = [] if track else list(other_tracks(recording, overrides, note=tell))
            reports.append(
                clipping_report(recording, clipping)
                | {"other_tracks": [other_track_report(one) for one in others]}
            )
            if not as_json:
                lines = [*_details(clipping, recording.rate), *name_clipped(others)]
                tqdm.write("\n  ".join([f"{path}: {clipping.describe()}", *lines]))
            if labels is not None:
                write_labels(labels, clipping, recording.rate)
    if as_json:
        print_json(reports)
    failures.exit_if_any()


def _details(clipping: Clipping, rate: int) -> Iterator[str]:
    for number, channel in enumerate(clipping.channels if clipping.clipped_samples else (), 1):
        yield f"channel {number}: {_describe(channel)}"
    for passage in clipping.passages[:_MOST_LISTED]:
        yield f"{format_span((passage.start, passage.stop), rate)}: {passage.severity}"
    if (rest := len(clipping.passages) - _MOST_LISTED) > 0:
        yield f"and {rest:,} more, which --json and --labels list"


def _describe(channel: ChannelClipping) -> str:
    upper, lower = (
        "not clipped" if level is None else f"{level:.5g} ({format_level(level)})"
        for level in channel.levels
    )
    return f"upper {upper}, lower {lower}, {channel.clipped_samples:,} samples"
