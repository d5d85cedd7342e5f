"""Settings, counts and recordings in a few words."""

import re
from collections.abc import Sequence

from spade_core.audio.formats import coding_of
from spade_core.audio.recording import Recording
from spade_core.basics.units import format_span, format_time
from spade_core.samples.arrays import Span
from spade_core.settings.methods import METHODS, make_settings
from spade_core.settings.parameters import PARAMETERS, Settings, Value

_MOST_NAMED = 3
_COMPANDED = {"pcm_mulaw": "µ-law", "pcm_alaw": "A-law"}


def format_spans(spans: Sequence[Span], rate: float) -> str:
    named = ", ".join(format_span(span, rate) for span in spans[:_MOST_NAMED])
    return named + f" and {len(spans) - _MOST_NAMED:,} more" * (len(spans) > _MOST_NAMED)


def describe_changes(method: str, preset: str, values: dict[str, Value]) -> list[str]:
    """Each of `values` that differs from the preset's own, such as "s 20"."""
    usual = make_settings(method, preset)
    return [
        PARAMETERS[name].describe(value)
        for name, value in values.items()
        if value != getattr(usual, name)
    ]


def describe_settings(settings: Settings) -> str:
    method = METHODS[settings.method]
    values = {name: getattr(settings, name) for name in method.parameters}
    changes = describe_changes(settings.method, settings.preset, values)
    return ", ".join([method.title, settings.preset, *changes])


def unbroken(text: str) -> str:
    """For text that wraps: no line ends between a name, its number and its unit."""
    return re.sub(r" (?=[\d%]|ms\b|dB\b)", "\N{NO-BREAK SPACE}", text)


def describe_recording(recording: Recording) -> str:
    count = recording.samples.shape[1]
    channels = {1: "mono", 2: "stereo"}.get(count, f"{count} channels")
    codec = coding_of(recording)
    name = codec.upper() if len(codec) < 4 else codec.capitalize()
    lossy = name if codec not in ("", "pcm") else "float"
    depth = f"{recording.bits}-bit" if recording.bits else lossy
    depth = _COMPANDED.get(recording.codec, depth)
    facts = [f"{recording.rate / 1000:g} kHz", depth, channels, format_time(recording.seconds)]
    return ", ".join(["Video"] * recording.source.has_picture + facts)
