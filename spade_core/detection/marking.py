"""From what was found and what the user says, to the clipped samples and their bounds."""

from collections.abc import Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from spade_core.basics.threads import one_blas_thread, thread_count
from spade_core.detection.choice import chosen_rails
from spade_core.detection.clipping import ChannelClipping, Clipping, Source
from spade_core.detection.examination import Examination, Former, Part, examine_as_one
from spade_core.detection.findings import Rails
from spade_core.detection.locating.peaks import SIDES, Peaks
from spade_core.detection.locating.traced import TracedRail
from spade_core.detection.parts import examine
from spade_core.detection.rails import WORTH_A_MENTION, Cause, Marks, Rail
from spade_core.detection.undoing.chain import Chain
from spade_core.detection.undoing.resampling import Resampling
from spade_core.detection.undoing.safety_track import find_safety_track
from spade_core.samples.arrays import Floats, Positions, check, chunks, within
from spade_core.samples.bounds import Bounds
from spade_core.samples.spill import Spool
from spade_core.settings.overrides import Overrides

_DETECT_ALL = Overrides()


@one_blas_thread()
def find_clipping(
    samples: Floats,
    overrides: Overrides = _DETECT_ALL,
    cancel: Event | None = None,
    examination: Examination | None = None,
    *,
    rate: float | None = None,
    jobs: int | None = None,
) -> Clipping:
    """Detect all that `overrides` leaves open. An `examination` saves making one."""
    found = _clipping(samples, overrides, cancel, examination, rate, jobs)
    channels, trailed = [], _leaves_trails(found)
    for index, channel in enumerate(found.channels):
        check(cancel)
        exact = channel.kind == "hard" and not (found.source or found.parts or channel.is_guessed)
        track = find_safety_track(samples, found.positions, index, exact, trailed)
        channels.append(replace(channel, safety_track=track))
    return replace(found, channels=tuple(channels))


def _leaves_trails(found: Clipping) -> bool:
    """Whether what came after may have spread the damage far from the tops."""
    if found.source and isinstance(way := found.source.chain, Resampling) and not way.is_of_a_call:
        return _leaves_trails(found.source.clipping)
    return bool(found.source or found.parts)


def _clipping(
    samples: Floats,
    overrides: Overrides,
    cancel: Event | None,
    examination: Examination | None,
    rate: float | None,
    jobs: int | None = None,
) -> Clipping:
    upper, lower = (overrides.heights(side, samples.shape[1]) for side in SIDES)
    # A level set by hand is one of the recording as it is.
    if overrides.kind == "soft" or set(upper + lower) != {None}:
        examination = examination or examine_as_one(samples, rate, thread_count(jobs), cancel)
        examination = Examination(examination.channels)
    examined, unmixed, former, parts = examination or examine(samples, rate, cancel, jobs)
    if parts:
        return _in_parts(parts, rate, overrides, cancel)
    peaks, (mix, findings) = [found.peaks for found in examined], unmixed or (None, examined)
    if former:
        return _at_its_rate(former, peaks, rate, overrides, cancel)
    choices = chosen_rails(findings, overrides, upper, lower)
    filters = tuple(choice.filter for choice in choices)
    levels = [rail.level for choice in choices for rail in choice.rails.values()]
    chain = None
    if levels and (mix or any(filters)):
        middles = tuple(found.middle for found in findings)
        chain = Chain(filters, middles, mix, max(map(abs, levels)))
    flat = samples if chain is None else chain.undone(samples, cancel, examined[0].network.threads)
    channels = tuple(
        _mark(channel, choice.rails, choice.flips, None if chain else own, cancel)
        for channel, choice, own in zip(flat.T, choices, peaks, strict=True)
    )
    least_evidence = WORTH_A_MENTION * overrides.eagerness**-2
    suspects = [
        # A level from before a filter may lie where the recording never goes.
        min(rail.level, found.peaks.peak)
        for found, *heights in zip(findings, upper, lower, strict=True)
        for side, rail in found.convincing(least_evidence).items()
        if heights[side < 0] is None
    ]
    clipping = Clipping(len(samples), channels, max(suspects, default=None), rate)
    if chain is None:
        return clipping
    if mix:
        # Left and right are both damaged wherever either wave clipped.
        worse_first = sorted(channels, key=lambda one: -one.clipped_samples)
        channels = (_united(worse_first, len(samples), cancel),) * 2
    recorded = tuple(map(_within_peaks, channels, peaks))
    return replace(clipping, channels=recorded, source=Source(flat, clipping, chain))


def _in_parts(
    parts: Sequence[Part], rate: float | None, overrides: Overrides, cancel: Event | None
) -> Clipping:
    found = [_clipping(samples, overrides, cancel, own, rate) for samples, own in parts]
    clipped = sorted((one for one in found if one.clipped_samples), key=_first_frame)
    if not clipped:
        return found[0]
    frames, each = found[0].frames, zip(*(one.channels for one in clipped), strict=True)
    # Set by hand, a quieter take's levels would cut into the louder ones.
    channels = tuple(_united(sorted(own, key=_height)[::-1], frames, cancel) for own in each)
    return Clipping(frames, channels, found[0].suspected, rate, parts=tuple(clipped))


def _height(clipping: ChannelClipping) -> float:
    return max(abs(level or 0) for level in clipping.levels)


def _first_frame(clipping: Clipping) -> int:
    return min(int(positions[0]) for positions in clipping.positions if len(positions))


def _at_its_rate(
    former: Former,
    peaks: list[Peaks],
    rate: float | None,
    overrides: Overrides,
    cancel: Event | None,
) -> Clipping:
    found = _clipping(former.samples, overrides, cancel, former.examination, former.rate)
    frames, channels = len(peaks[0].channel), []
    for channel, own in zip(found.channels, peaks, strict=True):
        positions = former.resampling.marked(channel.positions, frames, cancel)
        channels.append(replace(_within_peaks(channel, own), positions=positions, limits=None))
    source = Source(former.samples, found, former.resampling) if found.clipped_samples else None
    return Clipping(frames, tuple(channels), found.suspected, rate, source)


def _within_peaks(clipping: ChannelClipping, peaks: Peaks) -> ChannelClipping:
    """A level from before a filter may lie where the recording never goes."""
    upper, lower = (
        None if level is None else side * min(side * level, peaks.top(side))
        for side, level in zip(SIDES, clipping.levels, strict=True)
    )
    return replace(clipping, upper=upper, lower=lower)


def _united(
    clippings: Sequence[ChannelClipping], frames: int, cancel: Event | None
) -> ChannelClipping:
    """The marks of all, under the levels of the first."""
    positions, each = Spool(np.int64), [one.positions for one in clippings]
    for chunk in chunks(frames, cancel):
        own = [one[within(one, chunk.start, chunk.stop)] for one in each]
        positions.append(np.unique(np.concatenate(own)))
    return replace(clippings[0], positions=positions.finish(), limits=None)


def _mark(
    channel: Floats,
    rails: Rails,
    flips: dict[int, Positions],
    peaks: Peaks | None,
    cancel: Event | None,
) -> ChannelClipping:
    """With the channel's `peaks`, a plateau is sought only where they reach it."""
    upper, lower = (side * rails[side].level if side in rails else None for side in SIDES)
    causes = [rail.cause for rail in rails.values()]
    cause = max(causes, key=list(Cause).index, default=Cause.FLAT)
    flips = {side: frames for side, frames in flips.items() if rails and side in (0, *rails)}
    # The bounds of a plain plateau follow from its level, and need no memory.
    plain = cause is Cause.FLAT and not flips
    guessed = any(isinstance(rail, TracedRail) for rail in rails.values())
    positions, chances = Spool(np.int64), Spool(np.float32)
    lowers, uppers = Spool(channel.dtype), Spool(channel.dtype)
    for rail in rails.values():
        rail.prepare(cancel)
    parts = chunks(len(channel) if rails else 0, cancel)
    if rails and plain and peaks:
        parts = peaks.chunks_reaching(
            min(rail.level - rail.margin for rail in rails.values()), cancel
        )
    for chunk in parts:
        # Flips come first, so that they win over the rail whose value they hold.
        marks = [(side, _flip_marks(at, rails.get(side), chunk)) for side, at in flips.items()]
        marks += [(side, rail.marks(channel, side, chunk)) for side, rail in rails.items()]
        frames, firsts = np.unique(np.concatenate([m.frames for _, m in marks]), return_index=True)
        positions.append(frames)
        if not plain:
            lows = [m.least if side > 0 else -m.most for side, m in marks]
            highs = [m.most if side > 0 else -m.least for side, m in marks]
            lowers.append(np.concatenate(lows, dtype=channel.dtype)[firsts])
            uppers.append(np.concatenate(highs, dtype=channel.dtype)[firsts])
        if guessed:
            odds = [np.ones(len(m.frames)) if m.chances is None else m.chances for _, m in marks]
            chances.append(np.concatenate(odds, dtype=np.float32)[firsts])
    limits = None
    if not plain:
        limits = Bounds(lowers.finish(), uppers.finish(), chances.finish() if guessed else None)
    clamp = any(rail.may_be_a_clamp for rail in rails.values())
    return ChannelClipping(upper, lower, positions.finish(), limits, cause, may_be_a_clamp=clamp)


def _flip_marks(flips: Positions, rail: Rail | None, chunk: slice) -> Marks:
    """With no `rail`, the samples may have been anything."""
    frames = flips[within(flips, chunk.start, chunk.stop)]
    return Marks.open_ended(frames, np.full(len(frames), rail.level if rail else -np.inf))
