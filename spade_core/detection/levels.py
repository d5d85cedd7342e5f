"""Levels that the user gives, in place of the detected ones."""

import math
from threading import Event

from spade_core.arrays import Floats
from spade_core.detection.clipping import Clipping, Levels, mark_clipping
from spade_core.detection.plateau import find_levels
from spade_core.errors import SettingsError
from spade_core.units import from_db

# A linear level, text such as "0.5", "-6dB" or "none", or None to detect it.
GivenLevel = float | str | None

# "0dB" means the plateau of a 16-bit file too, which lies one step under full scale.
_ROUNDING = from_db(0.1)


def parse_level(name: str, given: float | str) -> float:
    """The distance from zero of the "upper" or "lower" level; infinite for "none"."""
    text = str(given).strip().lower().replace("\N{MINUS SIGN}", "-").removesuffix("fs")
    if text == "none":
        return math.inf
    try:
        if text.endswith("db"):
            height = from_db(float(text.removesuffix("db")))
        else:
            number = float(text if isinstance(given, str) else given)
            height = abs(number) if name == "lower" else number
    except (TypeError, ValueError, OverflowError):
        height = math.nan
    if not 0 < height < math.inf:
        raise SettingsError(
            f"The {name} level cannot be {given!r}. Give its distance from zero, such as 0.5 or "
            "-6dB, or 'none' for a side that is not clipped."
        )
    return height


def find_clipping(
    samples: Floats,
    upper: GivenLevel = None,
    lower: GivenLevel = None,
    cancel: Event | None = None,
) -> Clipping:
    """Detect the levels that are not given, and mark the samples that reach them."""
    upper_height = None if upper is None else parse_level("upper", upper)
    lower_height = None if lower is None else parse_level("lower", lower)
    levels = [
        Levels(_choose(upper_height, found.upper, 1), _choose(lower_height, found.lower, -1))
        for found in find_levels(samples, cancel)
    ]
    return mark_clipping(samples, levels, cancel)


def _choose(height: float | None, detected: float | None, side: int) -> float | None:
    if height is None or (detected is not None and 1 <= height / abs(detected) <= _ROUNDING):
        return detected
    return None if math.isinf(height) else side * height
