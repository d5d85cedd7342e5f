"""Axes for amplitudes and for residuals."""

import math

import numpy as np
import pyqtgraph as pg

from spade_core.basics.units import from_db, to_db

Ticks = list[tuple[float, list[float]]]

_PIXELS_PER_LABEL = 16
_DECIBEL_STEPS = (6, 3, 1, 0.5, 0.1)
_DECIBELS_MARKED = 30
# Finer steps than this are only for a lane that has too few labels without them.
_ROUND_DECIBELS, _ENOUGH_LABELS = 3, 3


class AmplitudeAxis(pg.AxisItem):
    """The waveform stays linear. With `in_decibels` its heights are named in dB of full scale."""

    in_decibels = False

    def name_in_decibels(self, in_decibels: bool) -> None:
        if in_decibels != self.in_decibels:
            self.in_decibels, self.picture = in_decibels, None
            self.update()

    def tickValues(self, low: float, high: float, pixels: float) -> Ticks:
        room = _PIXELS_PER_LABEL * (high - low) / max(pixels, 1)

        def is_whole(tick: float) -> bool:
            """A label nearer to an end would be cut off by the next caption."""
            return low + 0.4 * room <= tick <= high - 0.4 * room

        if not self.in_decibels:
            usual = super().tickValues(low, high, pixels)
            return [(spacing, list(filter(is_whole, ticks))) for spacing, ticks in usual]
        top, ticks = to_db(max(-low, high)), list[float]()
        # The roundest levels first, each where there is still room for its label.
        for step in _DECIBEL_STEPS:
            if step < _ROUND_DECIBELS and len(ticks) >= _ENOUGH_LABELS:
                break
            steps = math.floor(top / step) - np.arange(min(_DECIBELS_MARKED / step, 40))
            for height in sorted(map(from_db, step * steps), key=lambda one: abs(to_db(one))):
                for tick in (height, -height):
                    inside = is_whole(tick) and height >= room / 2
                    if inside and all(abs(tick - other) >= room for other in ticks):
                        ticks.append(tick)
        return [(1, ticks)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if not self.in_decibels:
            return list(super().tickStrings(values, scale, spacing))
        levels = (round(to_db(abs(value)), 1) for value in values)
        return [f"{level:+g}" if level else "0 dB" for level in levels]


class DecadeAxis(pg.AxisItem):
    """With `of_logarithms` the values are powers of ten, and are named by what they stand for."""

    of_logarithms = True

    def tickValues(self, low: float, high: float, pixels: float) -> Ticks:
        if not self.of_logarithms:
            return list(super().tickValues(low, high, pixels))
        if high - low >= 1.5:
            stride = math.ceil(_PIXELS_PER_LABEL * (high - low) / max(pixels, 1))
            return [(stride, [*map(float, range(math.ceil(low), math.floor(high) + 1, stride))])]
        spacing, values = super().tickValues(10**low, 10**high, pixels)[0]
        return [(spacing, [math.log10(value) for value in values if value > 0])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if not self.of_logarithms:
            return list(super().tickStrings(values, scale, spacing))
        # Four zeros are too wide for the axis.
        return [f"{10**value:.3g}" if value >= -3 else _short(10**value) for value in values]


def _short(value: float) -> str:
    return np.format_float_scientific(value, precision=1, trim="-", exp_digits=1)
