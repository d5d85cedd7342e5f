"""What there is to say about a finished repair."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from spade_core.pipeline.work import Choice

LITTLE_DB = 1.0


@dataclass(frozen=True)
class Report:
    """`chosen` says what `auto` decided, and is empty for any other method.

    `expected_improvement` is a cautious estimate of ΔSDR in dB, or None where too few peaks tell.
    """

    chosen: str = ""
    expected_improvement: float | None = None

    def describe_improvement(self) -> str:
        """The expected improvement in plain words, or nothing where there is none."""
        if self.expected_improvement is None:
            return ""
        if self.expected_improvement < LITTLE_DB:
            return "Expect little or no improvement."
        return f"Expect the distortion to fall by {self.expected_improvement:.0f} dB or more."

    def describe(self) -> str:
        improvement = self.describe_improvement() or "There is no estimate of the improvement."
        return f"{improvement} {self.chosen}".rstrip()


def describe_choices(choices: Sequence[Choice]) -> str:
    """What `auto` decided for the passages of a recording, in one sentence."""
    if not choices:
        return ""
    blocks = _span(length for choice in choices for length in choice.block_ms)
    iterations = _span(choice.iterations for choice in choices)
    parts = [f"blocks of {blocks} ms", f"{iterations} iterations"]
    if (runs := _span(len(choice.block_ms) for choice in choices)) != "1":
        parts.append(f"a mix of {runs} results")
    if any(choice.joint for choice in choices):
        everywhere = all(choice.joint for choice in choices)
        parts.append("the channels together" + ("" if everywhere else " where they agree"))
    methods = sorted({method for choice in choices for method in choice.methods}, reverse=True)
    return f"Auto chose {' and '.join(methods)}: {', '.join(parts)}."


def _span(values: Iterable[float]) -> str:
    rounded = [round(value) for value in values]
    low, high = min(rounded), max(rounded)
    return f"{low}" if low == high else f"{low} to {high}"
