"""What a method's plan and the workers agree on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from threading import Event
from typing import NamedTuple

from spade_core.arrays import Floats, padded, within
from spade_core.bounds import Bounds
from spade_core.detection.clipping import Clipping
from spade_core.errors import Cancelled, SignalError

# Far above any audio; a block of a second must still fit in memory.
_HIGHEST_RATE = 10_000_000


@dataclass(frozen=True, eq=False)
class Damaged:
    """A recording and its clipping. An excerpt's `first_frame` is where it lies in the whole."""

    samples: Floats
    rate: float
    clipping: Clipping
    first_frame: int = 0

    def __post_init__(self) -> None:
        if not (isinstance(self.rate, Real) and 0 < self.rate <= _HIGHEST_RATE):
            raise SignalError(
                f"The sample rate cannot be {self.rate!r}. Give it in Hz, above 0 and up to "
                f"{_HIGHEST_RATE:,}."
            )

    def excerpt(self, channel: int, start: int, stop: int) -> tuple[Floats, Bounds]:
        """The point of Γ nearest to the recording, and Γ. Beyond its ends lies silence."""
        samples = padded(self.samples, start, stop)[:, channel].copy()
        clipping = self.clipping.channels[channel]
        clipped = within(clipping.positions, start, stop)
        frames = clipping.positions[clipped] - start
        limits = clipping.bounds(clipped, samples[frames])
        bounds = Bounds(samples.copy(), samples.copy())
        bounds.lower[frames], bounds.upper[frames] = limits.lower, limits.upper
        return bounds.project(samples), bounds

    def seconds_at(self, frame: int) -> float:
        return (self.first_frame + min(max(frame, 0), len(self.samples))) / self.rate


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


@dataclass
class Monitor:
    """Written by the worker that solves a chunk, and read by the thread that reports on it."""

    stop: Event
    done: float = 0.0
    channel: int = 0
    seconds: float = 0.0
    epsilon: float = 0.0
    choice: Choice | None = None
    history: list[tuple[float, int]] = field(default_factory=list)

    def checkpoint(self) -> None:
        if self.stop.is_set():
            raise Cancelled


class Chunk(NamedTuple):
    """Work that needs little memory and no other chunk. The corrections of all chunks add up."""

    cost: float
    solve: Callable[[Monitor], list[Correction]]
