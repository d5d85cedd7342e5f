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
from spade_core.detection.locating.dropouts import without_dropouts
from spade_core.detection.locating.excerpts import loud_rows, loud_starts, loudest_quarters
from spade_core.detection.locating.flips import find_flips
from spade_core.detection.locating.network import Network
from spade_core.detection.locating.peaks import SIDES, Peaks
from spade_core.detection.locating.plateau import find_plateaus, has_dithered_plateau
from spade_core.detection.locating.tops import SURE, Tops
from spade_core.detection.locating.traced import Trace, TracedRail, margin_for
from spade_core.detection.proof import evidence
from spade_core.detection.rails import (
    DOUBTFUL,
    USUAL_RIPPLE,
    WIDEST_MARGIN,
    WORTH_A_MENTION,
    Cause,
    Rail,
    blurred,
)
from spade_core.detection.undoing.filters import TAPS, Filter
from spade_core.detection.undoing.phase import fit_filter_and_phase
from spade_core.detection.undoing.saturation import find_saturation
from spade_core.detection.undoing.wrap_around import find_wraps
from spade_core.samples.arrays import FLOAT_ROUNDING, Floats, Positions

# Tops that stray by more than this share of their level, and by more than dither does, are blurred.
_BLURRED, _DITHER_STEPS = 0.003, 0.6
_MOVES = 0.01
_MARGIN_IN_STEPS = 2
# A side with under this share of the tops has only the network's slips.
_LEAST_SHARE = 0.02
_NEARLY_ALL, _JUST_UNDER = 0.85, 0.8
# Saturation rounds the corners that the network goes by, so its word counts for this much more.
_ROUNDED, _BEYOND_DOUBT = 2, 4
# A clamp or crowded top values bear the network out, but are no proof: a limiter has them too.
_CROWDED = 3
# A filter that leaves so many times less evidence has been fitted to the wrong samples.
_MISFITTED = 3

Rails = dict[int, Rail]


class _OffThePlateau(NamedTuple):
    """A test for flat samples off an exact plateau: `width` in a row must have this `chance`."""

    chance: float
    width: int
    share: float
    fewest: int


# The network's slips pass the first for 1 in 100 clean plateaus. The second sees the short tops of
# speech too, but 3 in 100 pass it, so the third checks it on all excerpts, with any filter undone.
_PLAINLY, _HINTED = _OffThePlateau(0.9, 3, 0.06, 40), _OffThePlateau(SURE, 1, 0.25, 8)
_BORNE_OUT = _OffThePlateau(0.9, 1, 0.2, 24)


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
        self.explanations = [rails for rails in self._explain(peaks, guess) if rails]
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

    def _explain(self, peaks: Peaks, guess: Filter | None) -> list[Rails]:
        exact = {side: rail for side, rail in self.plateaus.items() if rail.evidence >= 1}
        if not exact and (wraps := find_wraps(peaks)):
            return [dict(wraps)]
        level = max((rail.level for rail in exact.values()), default=0.0)
        mirrored = dict.fromkeys(SIDES, Rail(level=level)) | exact
        if exact and (flips := find_flips(peaks, *(rail.level for rail in mirrored.values()))):
            self.flips = flips
            rails = {side: mirrored[side] for side in flips if side} | exact
            return [{side: replace(rail, cause=Cause.FLIPPED) for side, rail in rails.items()}]
        if peaks.top(1) == -peaks.top(-1) or is_a_few_tones(peaks):
            return [self.plateaus]
        most = DOUBTFUL if is_geometric(peaks) else np.inf
        rows = loud_rows(peaks, TAPS, loud_starts(peaks, self.network.oversampling))
        elsewhere = 1.0
        if exact:
            glimpse = Tops.seen_in(loudest_quarters(rows[:, TAPS:]), self.network, peaks.cancel)
            self.clarity = glimpse.clarity * rows[:, TAPS:].size / glimpse.wave.size
            elsewhere = self._share_elsewhere(glimpse, exact, _PLAINLY)
            if not elsewhere and not self._share_elsewhere(glimpse, exact, _HINTED):
                return [self._saturation(evidence(glimpse, glimpse), most), self.plateaus]
            self.plateaus |= {
                side: replace(rail, may_be_a_clamp=True) for side, rail in exact.items()
            }
        tops = Tops.seen_in(rows[:, TAPS:], self.network, peaks.cancel)
        self.filter, flat = fit_filter_and_phase(rows, tops, self.network, peaks.cancel, guess)
        tops, flat = without_dropouts(tops, flat, self.middle)
        as_recorded = evidence(tops, tops)
        proof = as_recorded if flat is tops else evidence(tops, flat)
        if as_recorded > max(_MISFITTED * proof, 1):
            self.filter, flat, proof = None, tops, as_recorded
        clamped = bool(exact) and self._lie_under_a_clamp(tops, flat, exact)
        own = elsewhere < _NEARLY_ALL and self.filter is None and self._are_its_own(tops, exact)
        if own or not (elsewhere or clamped):
            self.filter = None
            return [self._saturation(as_recorded, most), self.plateaus]
        if proof < WORTH_A_MENTION and is_square(peaks):
            # The network knows a square wave for what it is, but the user may insist.
            self.filter = None
            levels = {side: resting_height(peaks, side) for side in SIDES}
            return [self.plateaus, {s: blurred(h, 0, most) for s, h in levels.items() if h > 0}]
        if not flat.runs:
            return [self.plateaus]
        # Under a fade, only the highest of many clean tops is exact.
        faded = bool(exact) and flat.noise < _BLURRED
        if faded or clamped or any(has_dithered_plateau(peaks, side) for side in SIDES):
            proof *= _CROWDED
        highest = tops.highest() if proof < 1 else None
        if highest and (better := evidence(highest, highest)) > proof:
            self.filter, flat, proof = None, highest, better
        self.noise, self.clarity = flat.noise, flat.clarity
        if self.filter is None and flat.noise > WIDEST_MARGIN:
            # Such tops had a filter after them, and a repair without it would do harm.
            most = DOUBTFUL
        proof = min(proof, most)
        # Undoing a low cut can sink true tops as low as stray ones.
        drifts = self.filter is not None and not self.filter.is_subsonic
        traced = self._traced(flat if drifts else flat.without_strays(), proof, exact)
        soft = self._saturation(as_recorded, most)
        # Tops that a filter has bent can pass for a curve, but are the plainer with it undone.
        if self.filter and all(rail.evidence < proof for rail in soft.values()):
            return [traced, soft, self.plateaus]
        return [soft, traced, self.plateaus]

    def _share_elsewhere(self, tops: Tops, exact: Rails, test: _OffThePlateau) -> float:
        """Of the flat samples, or 0. A plateau may be a clamp, or the highest of several."""
        likely = np.convolve(tops.chances.max(axis=0) > test.chance, np.ones(test.width), "same")
        flat = likely == test.width
        # Silence is flat too: in the recording, or where it is muted or has ended.
        flat &= np.minimum(*np.abs([tops.wave, tops.wave + self.middle])) > self.peaks.step / 2
        levels = np.array([side * rail.level for side, rail in exact.items()], np.float32)
        distances = np.abs(tops.wave[flat, np.newaxis] + self.middle - levels).min(axis=1)
        margin = max(rail.margin for rail in exact.values())
        elsewhere = distances >= margin + max(self.peaks.step / 2, FLOAT_ROUNDING * self.peaks.peak)
        enough = elsewhere.sum() >= max(test.fewest, test.share * len(elsewhere))
        return float(elsewhere.mean()) if enough else 0.0

    def _lie_under_a_clamp(self, tops: Tops, flat: Tops, exact: Rails) -> bool:
        """In clipped hiss the network marks many samples off the plateau too, but at any height."""
        in_place = Tops(tops.wave, flat.chances, flat.verdicts)
        return (
            bool(self._share_elsewhere(in_place, exact, _BORNE_OUT)) and flat.noise < USUAL_RIPPLE
        )

    def _are_its_own(self, tops: Tops, exact: Rails) -> bool:
        """Uneven flat stretches far under a well-filled plateau belong to the sound."""
        plateaus = {side: rail.level - side * self.middle for side, rail in exact.items()}
        far = any(level < _JUST_UNDER * plateaus.get(s, 0) for s, level in tops.levels.items())
        return far and tops.noise > _BLURRED

    def _bend_under_a_clamp(self, tops: Tops, exact: Rails) -> float:
        """How uneven the tops are along their parts under the plateau, which flattens the rest."""
        if self.filter or not exact:
            return 0.0
        plateau = min(rail.level - rail.margin for rail in exact.values())
        under = tops.only(np.abs(tops.wave + self.middle) < plateau - self.peaks.step / 2)
        return under.spreads[0] if under.runs else 0.0

    def _traced(self, tops: Tops, proof: float, exact: Rails) -> Rails:
        dither = _DITHER_STEPS * self.peaks.step
        uneven = max(_BLURRED, 2 * dither / tops.size)
        if tops.noise > uneven:
            cause = Cause.BLURRED
        elif tops.spreads[2] * tops.size > max(_MOVES * tops.size, 2 * dither):
            cause = Cause.MOVING
        elif self.filter is not None:
            cause = Cause.FILTERED
        else:
            cause = Cause.DITHERED if tops.noise * tops.size <= 2 * dither else Cause.BLURRED
        if cause is not Cause.BLURRED and self._bend_under_a_clamp(tops, exact) > uneven:
            cause = Cause.FILTERED
        trace = Trace(self.peaks.channel, self.filter, self.middle, tops, self.network, exact)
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

    def _saturation(self, proof: float, most: float) -> Rails:
        """A curve counts only as far as there is `proof` of flattened tops as well."""
        seen = min(_ROUNDED * proof, most)
        soft = find_saturation(self.peaks) if seen >= WORTH_A_MENTION else {}
        # Where the tops are beyond doubt, the curve only has to beat a plain level.
        bonus = 2 if seen >= _BEYOND_DOUBT else 1
        return {
            side: replace(rail, evidence=min(bonus * rail.evidence, seen))
            for side, rail in soft.items()
        }
