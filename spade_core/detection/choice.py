"""Choose among a channel's explanations, by their evidence and by what the user says."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from spade_core.basics.units import from_db
from spade_core.detection.findings import Findings, Rails
from spade_core.detection.locating.peaks import SIDES
from spade_core.detection.locating.rounded import RoundedRail
from spade_core.detection.locating.traced import TracedRail
from spade_core.detection.rails import USUAL_RIPPLE, Cause, Rail, blurred
from spade_core.detection.undoing.filters import Filter
from spade_core.detection.undoing.saturation import SoftRail, find_saturation
from spade_core.samples.arrays import Positions
from spade_core.settings.overrides import Heights, Overrides

# The share of the usual evidence that a channel needs once another has surely clipped.
_BESIDE_A_SURE_CHANNEL = 0.4
# Both then met one ceiling. Tops under this share of it, as in a safety track, cannot have.
_SAME_CEILING = 0.85
# "0dB" means the plateau of a 16-bit file too, which lies one step under full scale.
_ROUNDING = from_db(0.1)


class Choice(NamedTuple):
    """The `rails` lie in the wave with `filter` undone."""

    rails: Rails
    flips: dict[int, Positions]
    filter: Filter | None


def chosen_rails(
    findings: Sequence[Findings], overrides: Overrides, upper: Heights, lower: Heights
) -> list[Choice]:
    least = overrides.eagerness**-2
    sure = [found.convincing(least) for found in findings]
    choices = []
    for found, rails, *heights in zip(findings, sure, upper, lower, strict=True):
        rails = rails or _vouched(found.convincing(_BESIDE_A_SURE_CHANNEL * least), sure)
        if overrides.kind != "auto" and {rail.cause.kind for rail in rails.values()} != {
            overrides.kind
        }:
            rails = _of_kind(found, overrides.kind)
        given = {side: one for side, one in zip(SIDES, heights, strict=True) if one is not None}
        choices.append(_with_given_levels(found, rails, given, overrides))
    return choices


def _vouched(likely: Rails, sure: Sequence[Rails]) -> Rails:
    """A trace or a curve vouches for its like. What is flat by design stays so beside clipping."""
    for kind in (TracedRail, SoftRail):
        own, *others = (
            max((rail.level for rail in rails.values() if isinstance(rail, kind)), default=0)
            for rails in (likely, *sure)
        )
        if any(0 < _SAME_CEILING * ceiling <= own for ceiling in others):
            return likely
    return {}


def _of_kind(found: Findings, kind: str) -> Rails:
    """The likeliest rails of this kind, however weak the evidence."""
    peaks, explanations = found.peaks, found.explanations
    for rails in explanations:
        if all(rail.cause.kind == kind for rail in rails.values()):
            return rails
    tops = {side: peaks.top(side) for side in SIDES}
    if kind == "soft":
        return dict(find_saturation(peaks, insist=True))
    cause = Cause.BLURRED if kind == "blurred" else Cause.FILTERED
    for rails in explanations:
        if all(isinstance(one, TracedRail) or one.cause is Cause.BLURRED for one in rails.values()):
            return {side: replace(rail, cause=cause) for side, rail in rails.items()}
    if kind == "hard":
        return {}
    return {side: blurred(top / (1 + USUAL_RIPPLE / 2)) for side, top in tops.items() if top > 0}


def _with_given_levels(
    found: Findings, detected: Rails, given: dict[int, float], overrides: Overrides
) -> Choice:
    kind = overrides.kind
    rails = {side: rail for side, rail in detected.items() if side not in given}
    by_hand = {side: height for side, height in given.items() if math.isfinite(height)}
    traced = any(isinstance(rail, TracedRail) for rail in detected.values())
    undone = found.filter if traced and (not by_hand or kind in ("blurred", "soft")) else None
    if traced and found.filter is not undone:
        # A level set by hand is one of the recording, so the other side's must be as well.
        rails = {side: Rail(level=rail.level) for side, rail in rails.items()}
    for side, height in by_hand.items():
        rail, plateau = detected.get(side), found.plateaus.get(side)
        curve = rail.curve if isinstance(rail, RoundedRail) else rail
        if kind == "blurred":
            rails[side] = blurred(height, found.noise if traced else 0)
        elif kind == "soft" and isinstance(curve, SoftRail):
            rails[side] = replace(curve, level=height, knee=min(curve.knee, height))
        elif plateau is not None and 1 <= height / plateau.level <= _ROUNDING:
            rails[side] = plateau
        else:
            rails[side] = Rail(level=height)
    return Choice(
        {side: rail.widened(overrides.eagerness) for side, rail in rails.items()},
        {side: frames for side, frames in found.flips.items() if side not in given},
        undone if rails else None,
    )
