"""Bring a repair to the level at which it is saved, for any writer and for the loudspeaker."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import Event

import numpy as np

from spade_core.audio.formats import CEILINGS, LEVEL_MODES, Format
from spade_core.audio.limiter import Limiter
from spade_core.audio.loudness import integrated
from spade_core.audio.peaks import STEP_SECONDS, Peaks, passages_in
from spade_core.audio.recording import Recording
from spade_core.basics.errors import SettingsError
from spade_core.basics.units import counted, from_db, to_db
from spade_core.samples.arrays import Floats, chunks

# In dB. Where `fit` costs more than this, `limit` is the better choice.
NOTICEABLE_LOSS = 1.0
# In dB. A change of less counts as the same loudness.
_SAME = 0.5
_USUAL_CEILING = from_db(-1)
# True-peak meters differ in their filters, and none should read over the ceiling.
_METER_MARGIN = from_db(-0.1)
# A lossy encoder overshoots. It gets this much room, and more if the result is still too high.
_LOSSY_ROOM, _RETRY_MARGIN, _LOSSY_TRIES = from_db(-1), from_db(-0.3), 5
# Against the input's peak: a pause, whose level is no part of the loudness.
_PAUSE = from_db(-50)


@dataclass(frozen=True)
class Depth:
    """What a saved sample can be. `bits` is None for float and for `lossy` formats."""

    bits: int | None = None
    dithered: bool = False
    lossy: bool = False

    @classmethod
    def of(
        cls, recording: Recording, file_format: Format, level: str, bits: int | None = None
    ) -> "Depth":
        """The input's own depth as far as the format has it, unless `bits` are asked for."""
        if file_format.bit_rate:
            return cls(lossy=True)
        if not bits and (level == "keep" or (recording.bits is None and file_format.holds_float)):
            return cls()
        bits = bits or min(max(recording.bits or 32, 16), file_format.most_bits)
        return cls(bits, bits < (recording.bits or 64))

    @property
    def step(self) -> float:
        return 0 if self.bits is None else 2.0 ** (1 - self.bits)

    @property
    def extremes(self) -> tuple[float, float]:
        """The magnitudes of the highest and the deepest sample."""
        # Integers reach -1, but stop one step short of +1. Dither needs one more on each side.
        floor = _LOSSY_ROOM if self.lossy else 1 - self.step * self.dithered
        return floor - self.step, floor


@dataclass(frozen=True, eq=False)
class Levelled:
    """A repair in one of the `LEVEL_MODES`. It costs nothing to make, once `peaks` are measured.

    `ceiling` is for `limit`, in dBTP. `room` is what a lossy encoder has proved to need on top of
    the usual, as factors: under the ceiling, and under full scale.
    """

    peaks: Peaks = field(repr=False)
    mode: str = "fit"
    depth: Depth = field(default_factory=Depth)
    ceiling: float | None = None
    room: tuple[float, float] = (1.0, 1.0)

    def __post_init__(self) -> None:
        if self.mode not in LEVEL_MODES:
            raise SettingsError(f"The level mode must be one of {', '.join(LEVEL_MODES)}.")
        if self.ceiling is not None and not CEILINGS[0] <= self.ceiling <= CEILINGS[1]:
            raise SettingsError(
                f"The ceiling cannot be {self.ceiling:g} dBTP. Give one from {CEILINGS[0]:g} to 0."
            )

    @property
    def ceiling_db(self) -> float:
        """The ceiling in force. By default, the repair may be as high as the input was."""
        usual = to_db(min(max(_USUAL_CEILING, self.peaks.own), 1))
        return usual if self.ceiling is None else self.ceiling

    @cached_property
    def gain(self) -> float:
        """The factor for the whole file, which is under 1 only with `fit`."""
        return self.room[1] / max(float(self._excess().max()), 1) if self.mode == "fit" else 1.0

    @property
    def limited_db(self) -> float:
        """The most that `limit` takes off a peak."""
        return float(self._needed.max())

    @property
    def limited_passages(self) -> int:
        passages = passages_in((self._needed > 0) | (self.peaks.true > 0))
        return sum(bool(self._needed[passage].any()) for passage in passages)

    @cached_property
    def loudness_change(self) -> float:
        """What a meter will read against the input, in LU. It is 0 where none can tell."""
        if self.peaks.powers is None:
            return 0.0
        before, after = self.peaks.powers
        after = after * self.gain**2 * 10 ** (self._limiter.middles(len(after)) / -10)
        old, new = (integrated(powers, STEP_SECONDS) for powers in (before, after))
        return 0.0 if old is None or new is None else new - old

    def describe(self) -> str:
        """The result, such as "11 dB quieter"."""
        if self.gain < 1:
            return f"{_decibels(-to_db(self.gain))} quieter"
        change, count = self.loudness_change, self.limited_passages
        passages = counted(count, "passage")
        lowered = f", {passages} turned down by up to {_decibels(self.limited_db)}" * bool(count)
        if abs(change) < _SAME:
            return f"same loudness{lowered}"
        overall = f"{abs(change):.1f} LU {'louder' if change > 0 else 'quieter'} overall"
        # Where the peaks are everywhere, the limiter never lets go.
        sounding = np.maximum(self.peaks.highest, self.peaks.deepest) >= _PAUSE * self.peaks.own
        if np.median(self._limiter.middles(len(sounding))[sounding]) >= _SAME:
            return overall + lowered
        return f"same level{lowered} ({overall})"

    def read(self, start: int, stop: int) -> Floats:
        """Any frames as they will be saved, before they are rounded or encoded."""
        part = self.peaks.patch.applied(self.peaks.recording.samples, start, stop)
        if self.mode == "limit" and self._limiter.acts(start, stop):
            return part * self._limiter.gains(start, start + len(part))[:, np.newaxis]
        return np.multiply(part, self.gain, dtype=np.float64)

    def parts(
        self, progress: Callable[[float], None] = lambda _: None, cancel: Event | None = None
    ) -> Iterator[Floats]:
        """All the frames in order, as float64 on the grid of the depth."""
        frames, step = len(self.peaks.recording.samples), self.depth.step
        noise = np.random.default_rng(0)
        for chunk in chunks(frames, cancel):
            part = self.read(chunk.start, chunk.stop)
            if step:
                part *= 1 / step
                if self.depth.dithered:
                    part += noise.triangular(-1, 0, 1, part.shape)
                np.rint(part, out=part)
                part *= step
            yield part
            progress(chunk.stop / frames)

    def encoded(
        self,
        encode: Callable[["Levelled"], object],
        decode: Callable[[], tuple[Iterable[Floats], int]],
    ) -> "Levelled":
        """Call `encode`, and again with more room while a lossy result peaks too high.

        `decode` gives the parts and the rate of what was written last. Returns what that was.
        """
        levelled = self
        encode(levelled)
        for _ in range(_LOSSY_TRIES * self.depth.lossy):
            true, highest = self.peaks.of_decoded(*decode())
            over_ceiling = true / from_db(self.ceiling_db) if self.mode == "limit" else 0
            if over_ceiling < _METER_MARGIN and highest < 1:
                break
            inside, outside = levelled.room
            if over_ceiling >= _METER_MARGIN:
                inside *= _RETRY_MARGIN * _METER_MARGIN / over_ceiling
            if highest >= 1 and (highest > true or self.mode != "limit"):
                outside *= _LOSSY_ROOM / highest
            encode(levelled := replace(self, room=(inside, outside)))
        return levelled

    def _excess(self) -> Floats:
        highest, deepest = self.depth.extremes
        return np.asarray(np.maximum(self.peaks.highest / highest, self.peaks.deepest / deepest))

    @cached_property
    def _needed(self) -> Floats:
        """What each step has to lose, in dB."""
        if self.mode != "limit":
            return np.zeros(len(self.peaks.true))
        margin = _LOSSY_ROOM if self.depth.lossy else _METER_MARGIN
        excess = self.peaks.true / (from_db(self.ceiling_db) * margin * self.room[0])
        if self.depth != Depth():
            # A lossy input can pass full scale where nothing was repaired, and must not be cut.
            excess = np.maximum(excess, self._excess() / self.room[1])
        return np.asarray(20 * np.log10(np.maximum(excess, 1)))

    @cached_property
    def _limiter(self) -> Limiter:
        return Limiter.over(self._needed, self.peaks.step)


def forecast(
    peaks: Peaks, file_format: Format, bits: int | None = None, ceiling: float | None = None
) -> dict[str, Levelled]:
    """What each level mode that goes with this format and depth would save."""
    modes = [one for one in LEVEL_MODES if one != "keep" or (file_format.holds_float and not bits)]
    return {
        mode: Levelled(peaks, mode, Depth.of(peaks.recording, file_format, mode, bits), ceiling)
        for mode in modes
    }


def _decibels(amount: float) -> str:
    return f"{amount:.0f} dB" if amount >= 9.95 else f"{max(amount, 0.1):.1f} dB"
