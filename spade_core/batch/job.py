"""One file, from reading it to writing its repair."""

import os
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

from spade_core import kernels
from spade_core.audio.backup import save_over
from spade_core.audio.formats import VIDEO_FORMATS
from spade_core.audio.intake import Watcher
from spade_core.audio.level import NOTICEABLE_LOSS
from spade_core.audio.read import read_audio
from spade_core.audio.recording import Recording
from spade_core.audio.write import Saved, check_writable, write_audio
from spade_core.basics.errors import AudioFileError, SettingsError
from spade_core.basics.files import same_file
from spade_core.basics.units import to_db
from spade_core.batch.choice import Choice
from spade_core.batch.reports import findings_report, saving_report
from spade_core.batch.tracks import (
    FIRST_OF_SEVERAL,
    Examined,
    name_clipped,
    other_tracks,
    repair_tracks,
)
from spade_core.pipeline.progress import Progress
from spade_core.samples.arrays import Floats
from spade_core.samples.patch import Patch
from spade_core.settings.file import Setup

# Told what is being done besides the repair itself, and how far that has come.
Stage = Callable[[str, float], None]


class State(StrEnum):
    REPAIRED = "repaired"
    HEALTHY = "not clipped"
    DONE_BEFORE = "done before"
    NOT_AUDIO = "not audio"
    FAILED = "failed"


@dataclass(frozen=True)
class Request:
    """How to repair and save. `bits` is a depth to write in place of the input's own.

    `ceiling` is in dBTP and `bit_rate` in kbit/s. With `same`, a file is saved as the kind that it
    is, and `in_place` over itself, with a backup. With no `track`, a video gets every clipped one
    repaired, and any other file the first.
    """

    setup: Setup
    level: str = "fit"
    bits: int | None = None
    overwrite: bool = False
    jobs: int | None = None
    ceiling: float | None = None
    bit_rate: int | None = None
    same: bool = False
    in_place: bool = False
    choice: Choice = field(default_factory=Choice)
    track: int | None = None


@dataclass(frozen=True)
class Outcome:
    """`details` are what `restore --json` prints, and `notes` what was odd about the input."""

    source: Path
    state: State
    message: str
    details: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        return {"file": str(self.source)} | self.details | {"state": str(self.state)}

    def as_row(self) -> dict[str, object]:
        measures = ("summary", "gain_db", "expected_improvement", "output")
        return (
            {"file": str(self.source), "state": str(self.state)}
            | {name: self.details.get(name) for name in measures}
            | {"message": " ".join([*self.notes, self.message])}
        )


def restore_file(
    source: Path,
    target: Path,
    request: Request,
    *,
    in_batch: bool,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
    stage: Stage = lambda name, fraction: None,
) -> Outcome:
    """A healthy file is skipped `in_batch`. Alone it is copied, since a script expects `target`."""
    if not (request.overwrite or request.in_place):
        _require_free(source, target)
    kernels.load()  # Beside the reading.
    recording = read_audio(source, cancel, _reading(stage), request.track or 1)
    if not in_batch:
        _require_inside(recording, request.choice)
    # A batch gives a kind of file that we cannot write another suffix.
    same = request.in_place or (request.same and source.suffix.lower() == target.suffix.lower())
    started, notes = time.perf_counter(), list[str]()
    tracks = [Examined.of(recording, request.setup.overrides, cancel, request.jobs)]
    if request.track is None:
        tracks += other_tracks(
            recording, request.setup.overrides, cancel, notes.append, request.jobs
        )
    # Only a video has room for several tracks.
    is_video = bool(recording.source.others) and (same or target.suffix.lower() in VIDEO_FORMATS)
    chosen = [one for one in (tracks if is_video else tracks[:1]) if one.damage(request.choice)]
    healthy, chosen = not chosen, chosen or tracks[:1]
    notes += (note for one in chosen for note in one.recording.notes if note not in notes)
    found, details = findings_report(tracks, chosen, request.choice)
    details["settings"] = request.setup.as_dict()
    if request.track is None and recording.source.others and not is_video:
        notes.append(f"{source} {FIRST_OF_SEVERAL}")
        found = " ".join([found, *name_clipped(tracks[1:])])
    if healthy and (in_batch or recording.is_stored_at(target)):
        details |= {"output": None, "gain_db": 0.0}
        return Outcome(source, State.HEALTHY, f"{found} Left as it is.", details, tuple(notes))

    if in_batch:
        make_folder(target.parent)
    for one in chosen:
        check_writable(
            target, one.recording, request.level, request.bits, bit_rate=request.bit_rate, same=same
        )
    settings = request.setup.settings
    repairs = repair_tracks(chosen, settings, request.choice, request.jobs, progress, cancel)
    seconds, report = time.perf_counter() - started, repairs[0].report
    patched = [(one.recording, patch) for one, (patch, _) in zip(chosen, repairs, strict=True)]
    saved = _save(target, patched, replace(request, same=same), stage, cancel)
    details |= asdict(report) | {"seconds": round(seconds, 3)} | saving_report(saved)
    work = "Nothing to repair." if healthy else f"Repaired in {seconds:.1f} s. {report.describe()}"
    message = f"{found} {work} {saved.describe()}"
    if not healthy and -to_db(min(one.gain for one in (saved, *saved.others))) > NOTICEABLE_LOSS:
        message += " To keep the loudness, use --level limit."
    state = State.HEALTHY if healthy else State.REPAIRED
    return Outcome(source, state, message, details, tuple(notes))


def _reading(stage: Stage) -> Watcher:
    frames = 0

    def watch(part: Floats, expected: int) -> None:
        nonlocal frames
        frames += len(part)
        stage("reading", frames / max(expected, frames))

    return watch


def _save(
    target: Path,
    repairs: list[tuple[Recording, Patch]],
    request: Request,
    stage: Stage,
    cancel: Event | None,
) -> Saved:
    save = save_over if request.in_place else partial(write_audio, target, same=request.same)
    return save(
        *repairs[0],
        request.level,
        request.bits,
        ceiling=request.ceiling,
        bit_rate=request.bit_rate,
        others=repairs[1:],
        progress=partial(stage, "saving"),
        cancel=cancel,
    )


def _require_inside(recording: Recording, choice: Choice) -> None:
    for start, _ in choice.only:
        if start >= recording.seconds:
            raise SettingsError(
                f"It ends after {recording.seconds:.1f} s, so there is nothing at {start:g} s. "
                "Check the times of --only."
            )


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise AudioFileError(
            f"The folder {folder} cannot be made: {error.strerror}. Choose another."
        ) from None


def _require_free(source: Path, target: Path) -> None:
    if same_file(source, target):
        raise AudioFileError(
            f"{target} is the input itself. Choose another output, or allow --overwrite."
        )
    if os.path.isfile(target):
        raise AudioFileError(f"{target} exists. Choose another output, or allow --overwrite.")
