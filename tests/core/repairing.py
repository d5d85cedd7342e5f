"""The quick repair by which the tests of detection judge what was found."""

from spade_core import declip

RATE = 32_000


def fast(samples, rate=RATE, **options):
    return declip(samples, rate, preset="fast", **options)
