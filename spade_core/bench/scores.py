"""The scores of one file at one level, and their means."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from statistics import fmean

import numpy as np

from spade_core.audio.recording import Recording
from spade_core.bench import perceptual, speech
from spade_core.bench.adeclip import adeclip
from spade_core.detection.marking import find_clipping
from spade_core.pipeline.progress import Progress
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import Floats
from spade_core.samples.metrics import delta_sdr, level_for_sdr
from spade_core.settings.parameters import Settings


@dataclass(frozen=True)
class Score:
    """None marks what was not measured, and as `input_sdr` the mean over all levels."""

    file: str
    input_sdr: float | None
    delta_sdr: float | None
    seconds: float | None
    cpu_seconds: float | None
    audio_seconds: float | None
    expected_improvement: float | None
    visqol_clipped: float | None
    visqol: float | None
    adeclip_delta_sdr: float | None
    adeclip_seconds: float | None
    adeclip_visqol: float | None
    pesq_clipped: float | None
    pesq: float | None
    stoi_clipped: float | None
    stoi: float | None


@dataclass(frozen=True)
class Protocol:
    """What to run and measure. `perceptual` is a ViSQOL mode, "auto" or "none".

    The mode "speech" adds PESQ and STOI.
    """

    settings: Settings
    jobs: int | None
    estimate: bool
    perceptual: str
    with_adeclip: bool

    def score(
        self, name: str, clean: Recording, input_sdr: float, progress: Callable[[Progress], None]
    ) -> Score:
        level = level_for_sdr(clean.samples, input_sdr)
        clipped = np.clip(clean.samples, -level, level)

        started, cpu_started = time.perf_counter(), time.process_time()
        clipping = find_clipping(clipped, rate=clean.rate, jobs=self.jobs)
        damaged = Damaged(clipped, clean.rate, clipping)
        patch, report = repair(
            damaged, self.settings, estimate=self.estimate, jobs=self.jobs, progress=progress
        )
        restored = patch.applied(clipped)
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started

        started = time.perf_counter()
        peer = adeclip(clipped, clean.rate) if self.with_adeclip else None
        peer_seconds = time.perf_counter() - started
        return Score(
            name,
            input_sdr,
            delta_sdr(clean.samples, clipped, restored),
            seconds,
            cpu_seconds,
            clean.seconds,
            report.expected_improvement,
            self._visqol(clean, clipped),
            self._visqol(clean, restored),
            None if peer is None else delta_sdr(clean.samples, clipped, peer),
            None if peer is None else peer_seconds,
            None if peer is None else self._visqol(clean, peer),
            *(
                measure(clean.samples, other, clean.rate) if self._mode(clean) == "speech" else None
                for measure in (speech.pesq, speech.stoi)
                for other in (clipped, restored)
            ),
        )

    def _mode(self, clean: Recording) -> str:
        return perceptual.mode_for(clean.rate) if self.perceptual == "auto" else self.perceptual

    def _visqol(self, clean: Recording, other: Floats) -> float | None:
        if self.perceptual == "none":
            return None
        return perceptual.visqol(clean.samples, other, clean.rate, self._mode(clean))


def means(scores: Sequence[Score]) -> list[Score]:
    """A mean for each level, and one over all. A mean that would miss a file is left out."""
    groups: dict[float | None, list[Score]] = {}
    for score in scores:
        groups.setdefault(score.input_sdr, []).append(score)
    if scores:
        groups[None] = list(scores)
    measures = [field.name for field in fields(Score)[2:]]
    return [
        Score("mean", sdr, *(_mean([getattr(score, name) for score in group]) for name in measures))
        for sdr, group in groups.items()
    ]


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if len(known) == len(values) else None
