"""One repair, from a damaged recording to a patch."""

from collections.abc import Callable
from dataclasses import replace
from heapq import merge
from operator import itemgetter
from threading import Event
from typing import NamedTuple

from spade_core.basics.errors import SignalError
from spade_core.basics.threads import thread_count
from spade_core.pipeline.estimate import improvement, plan_trials
from spade_core.pipeline.plans import PLANS
from spade_core.pipeline.progress import Progress
from spade_core.pipeline.report import Report, describe_choices
from spade_core.pipeline.tally import Tally
from spade_core.pipeline.work import Damaged
from spade_core.pipeline.workers import run_chunks
from spade_core.samples.arrays import Span, chunks
from spade_core.samples.patch import Patch
from spade_core.settings.methods import METHODS
from spade_core.settings.parameters import Settings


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
    jobs = thread_count(jobs)
    if (source := damaged.clipping.source) is not None:
        # Solve where the tops are flat. What the filter then does to the gain is not estimated.
        samples, clipping, chain = source
        reference = damaged.reference
        if reference is not None:
            reference = chain.undone(reference, cancel)
        rate = chain.rate_before(damaged.rate)
        flat = replace(damaged, samples=samples, rate=rate, clipping=clipping, reference=reference)
        span = span and chain.span_before(span)
        patch, report = repair(
            flat, settings, span=span, jobs=jobs, progress=progress, cancel=cancel
        )
        return Repair(chain.sent_through(patch, samples, damaged.samples, cancel), report)
    _require_reliable_samples(damaged, cancel)
    method = METHODS[settings.method]
    trials = plan_trials(damaged, span) if estimate else []
    # The trials share the workers and the progress of the repair itself.
    tallies = [Tally(damaged, span), *(Tally(trial.damaged) for trial in trials)]
    plans = [
        [
            (tally.damaged.first_frame + sum(chunk.span) // 2, chunk, tally.add)
            for chunk in PLANS[settings.method](tally.damaged, settings)
            if tally.needs(chunk.span)
        ]
        for tally in tallies
    ]
    # Each trial runs beside the passage that it was cut from. No plan's own order changes.
    work = [(chunk, add) for _, chunk, add in merge(*plans, key=itemgetter(0))]
    run_chunks(work, jobs, progress, cancel)

    patch, *trial_patches = (tally.patch(settings.max_rise) for tally in tallies)
    chosen = describe_choices(tallies[0].choices) if method.chooses else ""
    expected = improvement(damaged, patch, trials, trial_patches, tallies[0].choices)
    return Repair(patch, Report(chosen, expected))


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
