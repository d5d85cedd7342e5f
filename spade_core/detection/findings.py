"""What happened to one channel: exact rules first, then the network, the filter and the proof."""

from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from spade_core.detection.locating.by_design import (
    is_a_few_tones,
    is_geometric,
    is_square,
    resting_height,
)
from spade_core.detection.locating.clamps import Clamp
from spade_core.detection.locating.dropouts import without_dropouts
from spade_core.detection.locating.excerpts import loud_rows, loud_starts, loudest_quarters
from spade_core.detection.locating.flips import find_flips
from spade_core.detection.locating.network import NARROWBAND, Network
from spade_core.detection.locating.peaks import SIDES, Peaks
from spade_core.detection.locating.plateau import find_plateaus, has_dithered_plateau
from spade_core.detection.locating.rounded import RoundedRail
from spade_core.detection.locating.tops import Tops
from spade_core.detection.locating.traced import Trace, TracedRail, margin_for
from spade_core.detection.proof import evidence
from spade_core.detection.rails import (
    CLEAN_TOPS,
    DOUBTFUL,
    WIDEST_MARGIN,
    WORTH_A_MENTION,
    Cause,
    Rail,
    blurred,
)
from spade_core.detection.undoing.bands import fit_bands
from spade_core.detection.undoing.filter_fit import seen_before
from spade_core.detection.undoing.filters import NO_FILTER, Filter
from spade_core.detection.undoing.knee import find_knee
from spade_core.detection.undoing.low_passes import TAPS
from spade_core.detection.undoing.phase import fit_filter_and_phase
from spade_core.detection.undoing.saturation import (
    Curves,
    Heights,
    SoftRail,
    find_saturation,
    gains_under,
)
from spade_core.detection.undoing.wrap_around import find_wraps
from spade_core.samples.arrays import Floats, Positions

# How far dither makes a top stray.
_DITHER_STEPS = 0.6
_MOVES = 0.01
_MARGIN_IN_STEPS = 2
# A side with under this share of the tops has only the network's slips.
_LEAST_SHARE = 0.02
# Saturation rounds the corners that the network goes by, so its word counts for this much more.
_ROUNDED, _BEYOND_DOUBT = 2, 4
# A clamp or crowded top values bear the network out, but are no proof: a limiter has them too.
_CROWDED = 3
# A filter that leaves so many times less evidence has been fitted to the wrong samples.
_MISFITTED = 3
# In nats a sample. A codec's ripple on the tops biases the fit that takes every sample as exact.
_BETTER_CURVE = 0.003
# Tops under this share of the highest sample, and with so much `Tops.crowding`.
_OVERSHOT, _RESTING = 0.86, 1.5

Rails = dict[int, Rail]


class _View(NamedTuple):
    """The `tops` with any `filter` undone, and the `proof` that they are clipping."""

    tops: Tops
    proof: float
    filter: Filter | None = None


class Findings:
    """`explanations` are the rails that may have stopped the wave, the most telling first.

    Traced rails lie in the wave with `filter` undone. Mid and side carry the `rounding` of left and
    right, which spreads a plateau over several values. The filter is sought from any `guess`.
    """

    def __init__(
        self,
        channel: Floats,
        network: Network,
        cancel: Event | None = None,
        rounding: float = 0,
        guess: Filter | None = None,
    ) -> None:
        self.network = network
        peaks = self.peaks = Peaks(channel, cancel)
        self.plateaus = find_plateaus(peaks)
        if rounding:
            for side, rail in self.plateaus.items():
                self.plateaus[side] = replace(rail, margin=rounding, cause=Cause.DITHERED)
        self.flips: dict[int, Positions] = {}
        self.filter: Filter | None = None
        self.middle, self.noise, self.clarity = peaks.mean, 0.0, 0.0
        exact = {side: rail for side, rail in self.plateaus.items() if rail.evidence >= 1}
        explanations = self._by_exact_rules(exact) or self._by_the_network(exact, guess)
        self.explanations = [rails for rails in explanations if rails]
        peaks.cancel = None

    def convincing(self, least_evidence: float) -> Rails:
        """The rails of the first explanation that has this much evidence."""
        for rails in self.explanations:
            if sure := {
                side: rail for side, rail in rails.items() if rail.evidence >= least_evidence
            }:
                return sure
        return {}

    @property
    def causes(self) -> set[Cause]:
        """Those that convince."""
        return {rail.cause for rail in self.convincing(1).values()}

    @property
    def is_plain(self) -> bool:
        """Whether a plateau, an exact rule or a curve explains the channel, with no tracing."""
        return any(not isinstance(rail, TracedRail) for rail in self.convincing(1).values())

    def clipped_cells(self, cancel: Event | None) -> np.ndarray:
        """Whether each cell holds clipping that has been convincingly explained."""
        clipped = np.zeros(len(self.peaks.cell_tops[1]), bool)
        for side, rail in self.convincing(1).items():
            rail.prepare(cancel)
            clipped[rail.cells(self.peaks, side)] = True
        return clipped

    def falls(self, cancel: Event | None) -> Floats:
        """As `Trace.falls`. Exact rules leave none."""
        for rail in self.convincing(1).values():
            if isinstance(rail, TracedRail):
                return rail.trace.falls(cancel)
        return np.zeros((2, len(self.peaks.cell_tops[1])))

    def _by_exact_rules(self, exact: Rails) -> list[Rails]:
        """Empty where the network has a say."""
        peaks = self.peaks
        if not exact and (wraps := find_wraps(peaks)):
            return [dict(wraps)]
        level = max((rail.level for rail in exact.values()), default=0.0)
        mirrored = dict.fromkeys(SIDES, Rail(level=level)) | exact
        if exact and (flips := find_flips(peaks, *(rail.level for rail in mirrored.values()))):
            self.flips = flips
            rails = {side: mirrored[side] for side in flips if side} | exact
            return [{side: replace(rail, cause=Cause.FLIPPED) for side, rail in rails.items()}]
        return [self.plateaus] if peaks.top(1) == -peaks.top(-1) or is_a_few_tones(peaks) else []

    def _by_the_network(self, exact: Rails, guess: Filter | None) -> list[Rails]:
        peaks, clamp = self.peaks, None
        most = DOUBTFUL if is_geometric(peaks) else np.inf
        rows = loud_rows(peaks, TAPS, loud_starts(peaks, self.network.oversampling))
        if exact:
            glimpse = Tops.seen_in(loudest_quarters(rows[:, TAPS:]), self.network, peaks.cancel)
            self.clarity = glimpse.clarity * rows[:, TAPS:].size / glimpse.wave.size
            if not (clamp := Clamp.suspected(peaks, exact, glimpse, rows[:, TAPS:])):
                return [dict(self._saturation(evidence(glimpse, glimpse), most)), self.plateaus]
            self.plateaus |= {s: replace(rail, may_be_a_clamp=True) for s, rail in exact.items()}
        recorded, flat = self._flattest(rows, guess)
        borne_out = clamp is not None and clamp.is_borne_out(recorded.tops, flat.tops)
        filtered = flat.filter is not None
        if clamp and not clamp.hides_clipping(recorded.tops, flat.tops, filtered, borne_out):
            return [dict(self._saturation(recorded.proof, most)), self.plateaus]
        if flat.proof < WORTH_A_MENTION and is_square(peaks):
            # The network knows a square wave for what it is, but the user may insist.
            levels = {side: resting_height(peaks, side) for side in SIDES}
            return [self.plateaus, {s: blurred(h, 0, most) for s, h in levels.items() if h > 0}]
        if not flat.tops.runs:
            self.filter = flat.filter
            return [self.plateaus]
        # Under a fade, only the highest of many clean tops is exact.
        overloaded = borne_out or (clamp is not None and flat.tops.noise < CLEAN_TOPS)
        if overloaded or any(has_dithered_plateau(peaks, side) for side in SIDES):
            flat = flat._replace(proof=_CROWDED * flat.proof)
        under = self._heights_under(recorded.tops)
        soft = {} if self._are_overshot(recorded) else self._saturation(recorded.proof, most, under)
        proven = min(flat.proof, most) >= 1
        curves = {side: rail.curve for side, rail in soft.items() if rail.evidence >= 1}
        # These fits are so free that they suit some healthy sound, so they prove nothing.
        if (proven or curves) and (bent := self._bent(rows, flat, curves, under, clamp)):
            return [bent, self.plateaus]
        if proven:
            found, tops = fit_bands(rows, flat.filter, flat.tops, self.network, peaks.cancel)
            flat = _View(tops, flat.proof, found)
        return self._traced_or_soft(recorded, flat, dict(soft), clamp, most)

    def _flattest(self, rows: Floats, guess: Filter | None) -> tuple[_View, _View]:
        """The tops as they were recorded, and with the filter undone that serves them best."""
        cancel = self.peaks.cancel
        tops = Tops.seen_in(rows[:, TAPS:], self.network, cancel)
        found, flat = fit_filter_and_phase(rows, tops, self.network, cancel, guess)
        tops, flat = without_dropouts(tops, flat, self.middle)
        recorded = _View(tops, evidence(tops, tops))
        proof = recorded.proof if flat is tops else evidence(tops, flat)
        misfitted = recorded.proof > max(_MISFITTED * proof, 1)
        return recorded, recorded if misfitted else _View(flat, proof, found)

    def _bent(
        self, rows: Floats, flat: _View, exact: Curves, under: Heights, clamp: Clamp | None
    ) -> Rails:
        """Saturation that something came after.

        To beat `exact` curves it needs a filter, or must suit the wave `under` the tops better.
        """
        cancel = self.peaks.cancel
        # The refiner of calls knows no curve, and the curve's fit knows no turns or bands.
        if self.network.path == NARROWBAND.path or (flat.filter and flat.filter.ahead):
            return {}
        knee = find_knee(rows, flat.filter, flat.tops, cancel)
        if not knee:
            return {}
        if exact and not knee.filter:
            gain, to_beat = gains_under(self.peaks, under, knee.curves, exact)
            if gain < to_beat + _BETTER_CURVE:
                return {}
        tops = seen_before(self.network, cancel, knee.filter or Filter(NO_FILTER), rows)
        if not tops.runs:
            return {}
        self.filter, self.noise, self.clarity = knee.filter, tops.noise, tops.clarity
        curves = knee.rails(self.middle, self.peaks.step)
        return {
            side: RoundedRail.of(rail, curves[side])
            for side, rail in self._traced(tops, max(flat.proof, 1), clamp).items()
        }

    def _traced_or_soft(
        self, recorded: _View, flat: _View, soft: Rails, clamp: Clamp | None, most: float
    ) -> list[Rails]:
        highest = recorded.tops.highest() if flat.proof < 1 else None
        if highest and (better := evidence(highest, highest)) > flat.proof:
            flat = _View(highest, better)
        tops, proof, self.filter = flat
        self.noise, self.clarity = tops.noise, tops.clarity
        sunken = max(tops.levels.values(), default=0) <= 0
        if self.filter is None and (sunken or tops.noise > WIDEST_MARGIN):
            # Such tops had a filter after them, and a repair without it would do harm.
            most = DOUBTFUL
        proof = min(proof, most)
        # Undoing a low cut can sink true tops as low as stray ones.
        drifts = self.filter is not None and not self.filter.is_subsonic
        traced = self._traced(tops if drifts else tops.without_strays(), proof, clamp)
        # Tops that a filter has bent can pass for a curve, but are the plainer with it undone.
        if self.filter and all(rail.evidence < proof for rail in soft.values()):
            return [traced, soft, self.plateaus]
        return [soft, traced, self.plateaus]

    def _cause(self, tops: Tops, clamp: Clamp | None) -> Cause:
        dither = 2 * _DITHER_STEPS * self.peaks.step / tops.size
        uneven, moving = max(CLEAN_TOPS, dither), max(_MOVES, dither)
        if tops.noise > uneven:
            return Cause.BLURRED
        if tops.some_are_lower:
            return Cause.MOVING
        if tops.spreads[2] > moving:
            cause = Cause.MOVING
        elif self.filter is not None:
            cause = Cause.FILTERED
        else:
            cause = Cause.DITHERED if tops.noise <= dither else Cause.BLURRED
        if clamp and not self.filter and (spared := clamp.spared(tops)).runs:
            bent = cause is not Cause.BLURRED and spared.spreads[0] > uneven
            # The ripples that a clamp catches pass for short tops at another level.
            if bent or (cause is Cause.MOVING and spared.scatter <= moving):
                return Cause.FILTERED
            if cause is Cause.DITHERED and clamp.lowered:
                return Cause.MOVING
        return cause

    def _traced(self, tops: Tops, proof: float, clamp: Clamp | None) -> Rails:
        cause = self._cause(tops, clamp)
        trace = Trace(self.peaks.channel, self.filter, self.middle, tops, self.network, clamp)
        share = margin_for(tops.noise, cause is Cause.BLURRED)
        margin = max(share * tops.size, _MARGIN_IN_STEPS * self.peaks.step)
        return {
            side: TracedRail(
                level=level + side * self.middle,
                cause=cause,
                evidence=proof,
                margin=margin,
                trace=trace,
            )
            for side, level in tops.levels.items()
            if np.mean(tops.sides == side) >= _LEAST_SHARE
        }

    def _are_overshot(self, recorded: _View) -> bool:
        """An exact curve's ceiling lies over every sample, so it would hold such tops down.

        Its own round tops can lie as low, but the wave crowds only at its ceiling.
        """
        tops = recorded.tops
        if recorded.proof < 1:
            return False
        side = 1 if tops.sides.sum() >= 0 else -1
        is_low = tops.levels[side] + side * self.middle < _OVERSHOT * self.peaks.top(side)
        return is_low and tops.crowding(side) > _RESTING

    def _heights_under(self, tops: Tops) -> Heights:
        if not tops.runs:
            return {}
        share = 1 - max(margin_for(tops.noise, blurred=False), CLEAN_TOPS)
        return {side: share * level + side * self.middle for side, level in tops.levels.items()}

    def _saturation(
        self, proof: float, most: float, under_tops: Heights | None = None
    ) -> dict[int, SoftRail]:
        """A curve counts only as far as there is `proof` of flattened tops as well."""
        seen = min(_ROUNDED * proof, most)
        soft = find_saturation(self.peaks, under_tops) if seen >= WORTH_A_MENTION else {}
        # Where the tops are beyond doubt, the curve only has to beat a plain level.
        bonus = 2 if seen >= _BEYOND_DOUBT else 1
        return {
            side: replace(rail, evidence=min(bonus * rail.evidence, seen))
            for side, rail in soft.items()
        }
