"""One repair, from a damaged recording to a patch."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from heapq import merge
from itertools import pairwise
from operator import itemgetter
from threading import Event
from typing import NamedTuple

import numpy as np

from spade_core.basics.errors import SignalError
from spade_core.basics.threads import thread_count
from spade_core.pipeline.copying import Copying
from spade_core.pipeline.estimate import Trial, improvement, plan_trials
from spade_core.pipeline.plans import PLANS
from spade_core.pipeline.progress import Progress
from spade_core.pipeline.refining import Refining
from spade_core.pipeline.report import Report, describe_choices
from spade_core.pipeline.tally import Tally
from spade_core.pipeline.work import Choice, Damaged
from spade_core.pipeline.workers import run_chunks
from spade_core.samples.arrays import Span, chunks, within
from spade_core.samples.patch import Patch, overlaid
from spade_core.settings.methods import METHODS
from spade_core.settings.parameters import Settings

# The solver's share of the progress, where the refiner follows.
_BEFORE_REFINING = 0.8


class Repair(NamedTuple):
    patch: Patch
    report: Report


def repair(
    damaged: Damaged,
    settings: Settings,
    *,
    span: Span | None = None,
    estimate: bool = False,
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Repair:
    """Find the true values of the clipped samples, and if asked `estimate` how well that went.

    A `span` limits the work. The result there is what a repair of the whole would give.
    `jobs` defaults to every core.
    """
    solving = _Solving(settings, thread_count(jobs), progress, cancel)
    expected = None
    if any(channel.safety_track for channel in damaged.clipping.channels):
        copying = Copying(damaged, span, cancel)
        left = copying.left_to_solve()
        patch = copying.patch(solving.patch(damaged, left) if left else Patch())
    elif damaged.clipping.parts or damaged.clipping.source:
        # No trial tells what a filter does to the gain, or how much of a take was not found.
        patch = solving.patch(damaged, span)
    else:
        trials = plan_trials(damaged, span) if estimate else []
        patch, *trial_patches = solving.where_flat(damaged, span, trials)
        expected = improvement(damaged, patch, trials, trial_patches, solving.choices)
    chosen = describe_choices(solving.choices) if METHODS[settings.method].chooses else ""
    return Repair(patch, Report(chosen, expected))


@dataclass(frozen=True)
class _Solving:
    """The `choices` gather what was decided for each passage of the recording."""

    settings: Settings
    jobs: int
    progress: Callable[[Progress], None] | None
    cancel: Event | None
    choices: list[Choice] = field(default_factory=list)

    def patch(self, damaged: Damaged, span: Span | None) -> Patch:
        if damaged.clipping.parts:
            return self._part_by_part(damaged, span)
        if damaged.clipping.source is None:
            return self.where_flat(damaged, span)[0]
        samples, clipping, chain = damaged.clipping.source
        reference = damaged.reference
        if reference is not None:
            reference = chain.undone(reference, self.cancel)
        rate = chain.rate_before(damaged.rate)
        flat = replace(damaged, samples=samples, rate=rate, clipping=clipping, reference=reference)
        span = span and chain.span_before(span)
        if METHODS[self.settings.method].refines and (call := Refining.if_a_call(flat, chain)):
            patch = self._refined(call, span)
        else:
            patch = self.patch(flat, span)
        return chain.sent_through(patch, samples, damaged.samples, self.cancel)

    def where_flat(
        self, damaged: Damaged, span: Span | None, trials: Sequence[Trial] = ()
    ) -> list[Patch]:
        """The patch of a wave that nothing came after, and one for each of the `trials`."""
        _require_reliable_samples(damaged, self.cancel)
        # The trials share the workers and the progress of the repair itself.
        tallies = [Tally(damaged, span), *(Tally(trial.damaged) for trial in trials)]
        plans = [
            [
                (tally.damaged.first_frame + sum(chunk.span) // 2, chunk, tally.add)
                for chunk in PLANS[self.settings.method](tally.damaged, self.settings)
                if tally.needs(chunk.span)
            ]
            for tally in tallies
        ]
        # Each trial runs beside the passage that it was cut from. No plan's own order changes.
        work = [(chunk, add) for _, chunk, add in merge(*plans, key=itemgetter(0))]
        run_chunks(work, self.jobs, self.progress, self.cancel)
        self.choices.extend(tallies[0].choices)
        return [tally.patch(self.settings.max_rise) for tally in tallies]

    def _refined(self, call: Refining, span: Span | None) -> Patch:
        latest: deque[Progress] = deque(maxlen=1)

        def tell(share: tuple[float, float], own: Progress) -> None:
            latest.append(own)
            if self.progress:
                _report(self.progress, share, own)

        def done(fraction: float) -> None:
            # The refiner has no residual, so the solver's last one stands.
            if latest:
                tell((_BEFORE_REFINING, 1), replace(latest[0], fraction=fraction))

        solving = replace(self, progress=partial(tell, (0, _BEFORE_REFINING)))
        first = solving.patch(call.flat, span and call.context(span))
        return call.patch(first, span, self.settings.max_rise, self.jobs, self.cancel, done)

    def _part_by_part(self, damaged: Damaged, span: Span | None) -> Patch:
        parts = damaged.clipping.part_by_part(damaged.samples, self.cancel)
        frames = span or (0, len(damaged.samples))
        counts = [sum(len(at[within(at, *frames)]) for at in part.positions) for part in parts]
        shares = np.cumsum([0, *counts]) / max(sum(counts), 1)
        patches = [
            replace(self, progress=self.progress and partial(_report, self.progress, share)).patch(
                replace(damaged, clipping=part), span
            )
            for part, share in zip(parts, pairwise(shares), strict=True)
        ]
        return overlaid(patches, damaged.samples, self.cancel)


def _report(
    progress: Callable[[Progress], None], share: tuple[float, float], own: Progress
) -> None:
    """One part's `own` progress, as its `share` of the whole."""
    progress(replace(own, fraction=float(np.interp(own.fraction, (0, 1), share))))


def _require_reliable_samples(damaged: Damaged, cancel: Event | None) -> None:
    for index, channel in enumerate(damaged.clipping.channels):
        if not channel.clipped_samples:
            continue
        excerpts = (
            damaged.excerpt(index, chunk.start, chunk.stop)
            for chunk in chunks(len(damaged.samples), cancel)
        )
        # Zeros survive any level, and tell nothing of the sound.
        if not any(samples[bounds.lower == bounds.upper].any() for samples, bounds in excerpts):
            raise SignalError(
                f"The levels leave no reliable sample in channel {index + 1}, so there is nothing "
                "to rebuild the peaks from. Move the levels further from zero."
            )
