"""A repair as the new values of the clipped samples. The original is never changed."""

from dataclasses import dataclass

from spade_core.arrays import Floats, Positions, peak, within


@dataclass(frozen=True, eq=False)
class Patch:
    """For each channel, the sorted frames that were repaired and their new values."""

    positions: tuple[Positions, ...] = ()
    values: tuple[Floats, ...] = ()

    @property
    def peak(self) -> float:
        return max(map(peak, self.values), default=0.0)

    def applied(self, original: Floats, start: int = 0, stop: int | None = None) -> Floats:
        """A repaired copy of `original[start:stop]`."""
        excerpt = original[start:stop].copy()
        for channel, (positions, values) in enumerate(
            zip(self.positions, self.values, strict=True)
        ):
            part = within(positions, start, start + len(excerpt))
            excerpt[positions[part] - start, channel] = values[part]
        return excerpt
