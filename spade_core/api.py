"""The whole job in one call."""

from collections.abc import Callable
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spade_core.detection.clipping import Clipping
from spade_core.detection.marking import find_clipping
from spade_core.pipeline.progress import Progress
from spade_core.pipeline.repair import repair
from spade_core.pipeline.report import Report
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import Floats, as_frames
from spade_core.settings.methods import DEFAULT_METHOD, DEFAULT_PRESET, make_settings
from spade_core.settings.overrides import USUAL_SENSITIVITY, GivenLevels, Overrides


def detect(
    samples: ArrayLike,
    *,
    rate: float | None = None,
    kind: str = "auto",
    sensitivity: float = USUAL_SENSITIVITY,
) -> Clipping:
    """Find the clipping in float `samples` of shape (frames,) or (frames, channels).

    With the `rate` in Hz, passages are counted exactly, a low cut is named by its frequency, and
    more clipping is found in sound of 25 kHz or less.

    >>> import numpy as np
    >>> tone = np.sin(np.arange(8000) * 0.05)
    >>> detect(np.minimum(tone, 0.5)).levels
    (Levels(upper=0.5, lower=None),)
    """
    return find_clipping(
        as_frames(samples), Overrides(kind=kind, sensitivity=sensitivity), rate=rate
    )


def declip(
    samples: ArrayLike,
    rate: float,
    *,
    method: str = DEFAULT_METHOD,
    preset: str = DEFAULT_PRESET,
    upper: GivenLevels = None,
    lower: GivenLevels = None,
    kind: str = "auto",
    sensitivity: float = USUAL_SENSITIVITY,
    selection: tuple[float, float] | None = None,
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    report: Callable[[Report], None] | None = None,
    cancel: Event | None = None,
    **parameters: Any,
) -> Floats:
    """Return a copy of `samples` with its clipped peaks restored.

    Samples that were not clipped are returned bit for bit. Restored peaks may pass 1.0.

    Args:
        samples: float32 or float64, of shape (frames,) or (frames, channels).
        rate: The sample rate in Hz.
        method, preset: As `spade-declip restore --help` lists them.
        upper, lower: A level such as 0.5 or "-6dB" for all channels, or a list with one for each.
            "none" marks a side that is not clipped. A side that is not given is detected.
        kind: "hard", "blurred" or "soft", in place of the kind that is detected.
        sensitivity: From 0 to 100. Higher acts on weaker evidence.
        selection: The start and end in seconds of the only passage to repair. A plateau that an
            edge cuts is repaired whole.
        jobs: The number of worker threads; every core by default. It does not change the result.
        progress: Called with a `Progress` up to 25 times a second, on the calling thread.
        report: Called once at the end, with what `auto` chose and the expected improvement.
            The estimate takes some extra time, and is made only where this is given.
        cancel: Set it from any thread, and the call raises `Cancelled`.
        **parameters: Solver parameters in place of the preset's, such as `max_rise=6`.

    >>> import numpy as np
    >>> tone = np.sin(np.arange(8000) * 0.05)
    >>> restored = declip(np.clip(tone, -0.7, 0.7), 8000)
    >>> round(float(restored[2000:6000].max()), 1)
    1.0
    """
    settings = make_settings(method, preset, **parameters)
    overrides = Overrides.parse(upper, lower, kind, sensitivity)
    frames = as_frames(samples, cancel)
    damaged = Damaged(frames, rate, find_clipping(frames, overrides, cancel, rate=rate, jobs=jobs))
    result = repair(
        damaged,
        settings,
        span=selection and damaged.span_of(*selection),
        estimate=report is not None,
        jobs=jobs,
        progress=progress,
        cancel=cancel,
    )
    if report is not None:
        report(result.report)
    return result.patch.applied(frames).reshape(np.shape(samples))
