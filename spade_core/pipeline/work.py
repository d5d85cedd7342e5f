"""What a method's plan and the workers agree on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from threading import Event
from typing import NamedTuple

from spade_core.arrays import Floats, padded
from spade_core.bounds import Bounds
from spade_core.detection.clipping import Clipping
from spade_core.errors import Cancelled, SignalError

# Far above any audio; a block of a second must still fit in memory.
_HIGHEST_RATE = 10_000_000


@dataclass(frozen=True, eq=False)
class Damaged:
    """A recording and its clipping."""

    samples: Floats
    rate: float
    clipping: Clipping

    def __post_init__(self) -> None:
        if not (isinstance(self.rate, Real) and 0 < self.rate <= _HIGHEST_RATE):
            raise SignalError(
                f"The sample rate cannot be {self.rate!r}. Give it in Hz, above 0 and up to "
                f"{_HIGHEST_RATE:,}."
            )

    def excerpt(self, channel: int, start: int, stop: int) -> tuple[Floats, Bounds]:
        """Samples and their bounds. Beyond the recording's ends lies reliable silence."""
        samples = padded(self.samples[:, channel], start, stop)
        return samples, self.clipping.channels[channel].levels.bounds(samples)


class Correction(NamedTuple):
    """An amount to add to some of a channel's clipped samples, counted among those alone."""

    channel: int
    clipped: slice
    amounts: Floats


@dataclass
class Monitor:
    """Written by the worker that solves a chunk, and read by the thread that reports on it."""

    stop: Event
    done: float = 0.0
    channel: int = 0
    seconds: float = 0.0
    epsilon: float = 0.0
    history: list[tuple[float, int]] = field(default_factory=list)

    def checkpoint(self) -> None:
        if self.stop.is_set():
            raise Cancelled


class Chunk(NamedTuple):
    """Work that needs little memory and no other chunk. The corrections of all chunks add up."""

    cost: float
    solve: Callable[[Monitor], list[Correction]]
