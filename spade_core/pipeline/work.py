"""What a method's plan and the workers agree on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from threading import Event
from typing import NamedTuple

import numpy as np

from spade_core.audio.recording import Recording
from spade_core.basics.errors import Cancelled, SettingsError, SignalError
from spade_core.basics.units import to_db
from spade_core.detection.clipping import Clipping
from spade_core.samples.arrays import Floats, Span, padded, within
from spade_core.samples.bounds import Bounds

# Far above any audio; a block of a second must still fit in memory.
_HIGHEST_RATE = 10_000_000


@dataclass(frozen=True, eq=False)
class Damaged:
    """A recording and its clipping. An excerpt's `first_frame` is where it lies in the whole.

    A clean `reference` never helps the repair. It only scores each iteration for `Progress`.
    """

    samples: Floats
    rate: float
    clipping: Clipping
    first_frame: int = 0
    reference: Floats | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.rate, Real) and 0 < self.rate <= _HIGHEST_RATE):
            raise SignalError(
                f"The sample rate cannot be {self.rate!r}. Give it in Hz, above 0 and up to "
                f"{_HIGHEST_RATE:,}."
            )

    @classmethod
    def of(
        cls,
        recording: Recording,
        clipping: Clipping,
        reference: Floats | None = None,
        cancel: Event | None = None,
    ) -> "Damaged":
        """A recording whose missing samples are to be found along with the clipped ones."""
        if recording.missing is not None:
            clipping = clipping.with_missing(recording.samples, recording.missing, cancel)
        return cls(recording.samples, recording.rate, clipping, reference=reference)

    def excerpt(self, channel: int, start: int, stop: int) -> tuple[Floats, Bounds]:
        """The point of Γ nearest to the recording, and Γ. Beyond its ends lies silence."""
        samples = padded(self.samples[:, channel], start, stop)
        clipping = self.clipping.channels[channel]
        clipped = within(clipping.positions, start, stop)
        frames = clipping.positions[clipped] - start
        limits = clipping.bounds(clipped, samples[frames])
        chances = None
        if limits.chances is not None:
            chances = np.ones(len(samples), np.float32)
            chances[frames] = limits.chances
        bounds = Bounds(samples.copy(), samples.copy(), chances)
        bounds.lower[frames], bounds.upper[frames] = limits.lower, limits.upper
        samples[frames] = limits.project(samples[frames])
        return samples, bounds

    def span_of(self, start: float, end: float) -> Span:
        """The frames of a selection given in seconds. It may run past the end."""
        seconds = len(self.samples) / self.rate
        if not 0 <= start < min(end, seconds):
            raise SettingsError(
                f"The selection cannot be {start:g} to {end:g} s. Give a start before its end, "
                f"within the recording's {seconds:.1f} s."
            )
        return round(start * self.rate), round(min(end, seconds) * self.rate)

    def truth(self, channel: int, start: int, stop: int) -> Floats | None:
        return None if self.reference is None else padded(self.reference, start, stop)[:, channel]

    def seconds_at(self, frame: int) -> float:
        return (self.first_frame + min(max(frame, 0), len(self.samples))) / self.rate


class Scorer:
    """ΔSDR over the `unknown` samples, of any iterate laid out as `start` and `truth` are."""

    def __init__(self, start: Floats, truth: Floats, unknown: np.ndarray) -> None:
        self._at = np.flatnonzero(unknown)
        self._truth = truth.ravel()[self._at]
        self._before = self._error_db(start)

    def __call__(self, iterate: Floats) -> float:
        return self._before - self._error_db(iterate)

    def _error_db(self, iterate: Floats) -> float:
        return to_db(max(float(np.linalg.norm(iterate.ravel()[self._at] - self._truth)), 1e-30))


class Correction(NamedTuple):
    """An amount to add to some of a channel's clipped samples, counted among those alone."""

    channel: int
    clipped: slice
    amounts: Floats


class Choice(NamedTuple):
    """How a passage was repaired: the block of each run, their iterations, and as a pair or not."""

    block_ms: tuple[float, ...]
    iterations: int
    joint: bool
    methods: tuple[str, ...] = ("low-rank",)


@dataclass
class Monitor:
    """Written by the worker that solves a chunk, and read by the thread that reports on it."""

    stop: Event
    done: float = 0.0
    channel: int = 0
    seconds: float = 0.0
    epsilon: float = 0.0
    choice: Choice | None = None
    # The residual, k, and ΔSDR where there is a reference.
    history: list[tuple[float, int, float | None]] = field(default_factory=list)

    def checkpoint(self) -> None:
        if self.stop.is_set():
            raise Cancelled


class Chunk(NamedTuple):
    """Work that needs little memory and no other chunk. The corrections of all chunks add up."""

    cost: float
    span: Span
    solve: Callable[[Monitor], list[Correction]]
