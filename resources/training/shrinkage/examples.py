"""Batches of crops with clean plateaus, made afresh for each step."""

from collections.abc import Sequence

import numpy as np

from spade_core.samples.arrays import Floats
from spade_core.solvers.stereo import principal_axes
from training.corpus import Clip
from training.shrinkage.batch import Batch, crop_frames, examples_in_a_batch, fade
from training.shrinkage.crops import Cropper

_OVERSAMPLINGS, _OVERSAMPLING_SHARES = (1, 2, 3), (0.52, 0.08, 0.4)
_SPEECH_LENGTHS, _MUSIC_LENGTHS = (512, 768, 768, 1024, 1024, 1536), (1024, 1536, 2048, 2048, 3072)
_SPEECH_SHARE, _STEREO_SHARE = 0.76, 0.4
_NOISY_SHARE, _UNEQUAL_SHARE, _SQUASHED_SHARE = 0.12, 0.2, 0.06
_ONE_SIDED_SHARE, _OUT_OF_REACH = 0.08, 1000
_INPUT_SDRS = 1.0, 22.0


class Examples:
    def __init__(
        self, speech: Sequence[Clip], music: Sequence[Clip], noise: Sequence[Clip], seed: int
    ) -> None:
        self._speech, self._music, self._noise = speech, music, noise
        self._stereo_share = _STEREO_SHARE * any(clip.samples.shape[1] > 1 for clip in music)
        self._rng = np.random.default_rng(seed)

    def batch(self) -> Batch:
        rng = self._rng
        spoken = rng.random() < _SPEECH_SHARE
        length = int(rng.choice(_SPEECH_LENGTHS if spoken else _MUSIC_LENGTHS))
        frames = crop_frames(length)
        oversampling = int(rng.choice(_OVERSAMPLINGS, p=_OVERSAMPLING_SHARES))
        cropper = Cropper(frames * oversampling, oversampling, rng)
        channels = 1 if spoken or rng.random() >= self._stereo_share else 2
        count = examples_in_a_batch(frames * channels, oversampling)
        clean = np.array([self._clean(cropper, channels, spoken) for _ in range(count)])

        tops = np.ones((2, count, 1, 1))
        unequal = np.flatnonzero(rng.random(count) < _UNEQUAL_SHARE)
        tops[rng.integers(2), unequal] = 1 + rng.exponential(0.3, (len(unequal), 1, 1))
        tops[rng.integers(2), rng.random(count) < _ONE_SIDED_SHARE] = _OUT_OF_REACH
        y = np.clip(clean, -tops[0], tops[1])
        lower, upper = np.where(y > clean, -np.inf, y), np.where(y < clean, np.inf, y)
        gains = np.exp(rng.normal(0, 0.15, (count, 1, 1)))
        lost, y, lower, upper = (
            (gains * x).astype(np.float32) for x in (clean - y, y, lower, upper)
        )
        rotation = np.array([principal_axes(example) for example in y])
        ripple = np.zeros(count, np.float32)
        return Batch(lost, y, lower, upper, rotation, ripple, length * oversampling, oversampling)

    def _clean(self, cropper: Cropper, channels: int, spoken: bool) -> Floats:
        """A crop that fades to silence at both ends, scaled so that it is to be clipped at 1."""
        x = cropper.crop(self._speech if spoken else self._music, channels)
        if self._noise and self._rng.random() < _NOISY_SHARE:
            x = x + cropper.crop(self._noise, channels) * 10 ** self._rng.uniform(-2, -0.6)
        if spoken and self._rng.random() < _SQUASHED_SHARE:
            # A limiter or a preamp has often flattened the peaks already.
            ceiling, knee = np.abs(x).max() * self._rng.uniform(0.4, 0.9), self._rng.uniform(2, 8)
            x = x / (1 + np.abs(x / ceiling) ** knee) ** (1 / knee)
        x = x * fade(cropper.frames) * self._rng.choice((-1, 1))
        return np.asarray(x / _level(x, self._rng.uniform(*_INPUT_SDRS)))


def _level(x: Floats, input_sdr: float) -> float:
    """The level that clips `x` to `input_sdr`, to within one sample's height."""
    heights = np.sort(np.abs(x), axis=None)[::-1].astype(np.float64)
    squares, above = np.cumsum(heights**2), np.arange(1, len(heights) + 1)
    lost = squares - 2 * heights * np.cumsum(heights) + above * heights**2
    return float(heights[np.searchsorted(lost, squares[-1] * 10 ** (-input_sdr / 10))])
