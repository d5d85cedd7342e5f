"""One repair, from a damaged recording to a patch."""

from collections.abc import Callable
from numbers import Integral
from threading import Event

import numpy as np

from spade_core.arrays import Floats, chunks
from spade_core.errors import SettingsError, SignalError
from spade_core.methods import METHODS
from spade_core.patch import Patch
from spade_core.pipeline.work import Correction, Damaged
from spade_core.pipeline.workers import available_cores, run_chunks
from spade_core.progress import Progress
from spade_core.settings import Settings

MOST_JOBS = 256


def repair(
    damaged: Damaged,
    settings: Settings,
    *,
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> Patch:
    """Estimate the true values of the clipped samples. `jobs` defaults to every core."""
    if jobs is not None and not (isinstance(jobs, Integral) and 1 <= jobs <= MOST_JOBS):
        raise SettingsError(f"jobs cannot be {jobs!r}. Give a whole number from 1 to {MOST_JOBS}.")
    _require_reliable_samples(damaged, cancel)
    channels = damaged.clipping.channels
    changes = [np.zeros(channel.clipped_samples) for channel in channels]

    def collect(corrections: list[Correction]) -> None:
        for channel, clipped, amounts in corrections:
            changes[channel][clipped] += amounts

    plan = METHODS[settings.method].plan(damaged, settings)
    run_chunks(plan, collect, jobs or available_cores(), progress, cancel)

    values: list[Floats] = []
    for samples, channel, change in zip(damaged.samples.T, channels, changes, strict=True):
        clipped = samples[channel.positions]
        # Rounding must not leave a sample inside the level.
        values.append(
            channel.levels.bounds(clipped).project((clipped + change).astype(samples.dtype))
        )
    return Patch(tuple(channel.positions for channel in channels), tuple(values))


def _require_reliable_samples(damaged: Damaged, cancel: Event | None) -> None:
    for index, channel in enumerate(damaged.clipping.channels):
        if not channel.clipped_samples:
            continue
        parts = (damaged.samples[chunk, index] for chunk in chunks(len(damaged.samples), cancel))
        # Zeros survive any level, and tell nothing of the sound.
        if not any(part[~channel.levels.clipped(part)].any() for part in parts):
            raise SignalError(
                f"The levels leave no reliable sample in channel {index + 1}, so there is nothing "
                "to rebuild the peaks from. Move the levels further from zero."
            )
