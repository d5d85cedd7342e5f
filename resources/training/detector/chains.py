"""Clip a wave, or leave it healthy, and then do to it what equipment and editors do."""

from collections.abc import Callable

import numpy as np
import scipy.ndimage
import scipy.signal
from numpy.typing import NDArray

from spade_core import declip
from spade_core.detection.locating.network import NARROWBAND, Network
from spade_core.detection.undoing.resampling import PHONE_RATE
from spade_core.samples.arrays import Floats
from training.detector.codecs import VOICE_CODECS, coded

# 1 where a sample was clipped at the upper level, 2 at the lower, and 0 elsewhere.
Labels = NDArray[np.int8]
# In two rows: the recording, and the truth. That went through the same chain, but neither clipped
# nor met a codec.
Pair = Floats
MESSAGE_RATE, _CALL_RATES = 48_000, (16_000, 32_000)
_WIDE_RATES, _WIDE_SHARES = (16_000, 22_050, 32_000, 44_100, 48_000), (0.33, 0.05, 0.05, 0.29, 0.28)
_MESSAGE_SHARES = {16_000: 0.25, 44_100: 0.08, MESSAGE_RATE: 0.35}
_MU = 255


class Chain:
    """A wave at `rate`. A `narrowband` one ends at a telephone's rate, and any other at its own.

    The `repaired_share` of the clipped waves is repaired, and counts as healthy.
    """

    def __init__(
        self,
        rate: int,
        random: np.random.Generator,
        repaired_share: float = 0.06,
        narrowband: bool = False,
    ) -> None:
        self.rate, self.random = rate, random
        self.repaired_share, self.narrowband = repaired_share, narrowband

    @property
    def final_rate(self) -> int:
        return PHONE_RATE if self.narrowband else self.rate

    @classmethod
    def for_network(
        cls, network: Network, random: np.random.Generator, repaired_share: float = 0.06
    ) -> "Chain":
        """At a random rate, so that the result is one that `network` serves."""
        if network is NARROWBAND:
            rate = random.choice([PHONE_RATE, *_CALL_RATES], p=[0.2, 0.55, 0.25])
            return cls(int(rate), random, repaired_share, narrowband=True)
        return cls(int(random.choice(_WIDE_RATES, p=_WIDE_SHARES)), random, repaired_share)

    def example(
        self, source: Callable[[bool], Floats], healthy_share: float
    ) -> tuple[Floats, Labels]:
        """`source` gives a wave, and is told whether that will stay healthy."""
        (recording, _), labels = self.with_truth(source, healthy_share)
        return recording, labels

    def with_truth(
        self, source: Callable[[bool], Floats], healthy_share: float = 0
    ) -> tuple[Pair, Labels]:
        healthy = self.chance(healthy_share)
        wave = source(healthy)
        wave = wave / (np.abs(wave).max() + 1e-12) + 1e-6 * self.random.normal(size=len(wave))
        if self.chance(0.45 if healthy else 0.1):
            wave = self.limited(wave)
        pair, labels = np.array([wave, wave]), np.zeros(len(wave), np.int8)
        if not healthy:
            pair, labels = self.clipped(wave)
        if self.rate in _CALL_RATES and (self.narrowband or self.chance(0.15)):
            return self.telephoned(self.ridden(pair), labels)
        if self.chance(_MESSAGE_SHARES.get(self.rate, 0)):
            wave, truth = self.ridden(pair)
            return np.array([coded(wave, self.rate, self.random, VOICE_CODECS), truth]), labels
        if self.chance(0.9):
            pair, labels = self.filtered(pair, labels)
            pair = self.mixed(self.ridden(pair), source)
        wave, truth = pair
        if self.chance(0.45):
            wave = coded(wave, self.rate, self.random)
        if self.chance(0.12) and labels.any():
            top = np.quantile(np.abs(wave[labels > 0]), self.random.uniform(0.5, 1))
            labels = np.maximum(labels, beyond(wave, top, top) * (labels == 0))
            wave = np.clip(wave, -top, top)
        step = np.abs(wave).max() * 2 ** -self.random.choice([7, 10, 12, 13, 14, 15, 15, 15, 20.0])
        dither = self.chance(0.4) * self.random.triangular(-1, 0, 1, len(wave))
        return np.array([np.rint(wave / step + dither) * step, truth]), labels

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def between(self, low: float, high: float) -> float:
        return float(low * (high / low) ** self.random.random())

    def limited(self, wave: Floats) -> Floats:
        """A look-ahead limiter: its peaks are level, and yet round."""
        wave = wave * self.between(1.3, 5)
        attack = 2 * round(self.between(0.0005, 0.005) * self.rate) + 1
        hold = attack + 2 * round(self.between(0.001, 0.04) * self.rate)
        gains = scipy.ndimage.minimum_filter1d(1 / np.maximum(np.abs(wave), 1), hold)
        return np.asarray(wave * scipy.ndimage.uniform_filter1d(gains, attack))

    def clipped(self, wave: Floats) -> tuple[Pair, Labels]:
        share = self.between(0.012, 0.55) if self.chance(0.85) else self.between(0.002, 0.012)
        wave = wave / max(float(np.quantile(np.abs(wave), 1 - share)), 0.08 * np.abs(wave).max())
        upper, lower = 1.0, self.random.choice([1, self.between(0.7, 1.5), 99], p=[0.7, 0.2, 0.1])
        if self.chance(0.5):
            upper, lower = lower, upper
        labels = beyond(wave, upper, lower)
        if self.chance(self.repaired_share) and labels.any():
            flat = np.clip(wave, -lower, upper)
            repaired = declip(flat, self.rate, preset="fast", upper=upper, lower=lower)
            return np.array([repaired, wave]), 0 * labels
        if self.chance(0.15):
            rails, knee = np.where(wave > 0, upper, lower), self.between(2, 20)
            return np.array([wave / (1 + np.abs(wave / rails) ** knee) ** (1 / knee), wave]), labels
        if self.chance(0.2):
            # Clipped before a converter, whose filter rings.
            fine = scipy.signal.resample_poly(wave, 3, 1)
            return scipy.signal.resample_poly([fine.clip(-lower, upper), fine], 1, 3, 1), labels
        return np.array([wave.clip(-lower, upper), wave]), labels

    def filtered(self, pair: Pair, labels: Labels) -> tuple[Pair, Labels]:
        if self.chance(0.45):
            hertz = self.between(50, 320) if self.chance(0.7) else self.between(3, 50)
            pair = self._butterworth(pair, self.random.choice([1, 1, 2, 2, 2, 4]), hertz, "high")
        for band in ((80, 400), (1500, 3800)):
            if self.chance(0.2):
                low = self._butterworth(pair, self.random.integers(1, 3), self.between(*band))
                pair = pair + (self.between(0.5, 2) - 1) * low
        if self.chance(0.08):
            bell = scipy.signal.iirpeak(self.between(100, 3000), self.between(0.8, 2), self.rate)
            pair = pair + (self.between(0.5, 2) - 1) * scipy.signal.lfilter(*bell, pair)
        if self.chance(0.07):
            pair = scipy.signal.lfilter([1, self.between(0.02, 0.4) - 1], [1], pair)
        if self.chance(0.25):
            hertz = min(self.between(3000, 20_000), 0.44 * self.rate)
            if self.chance(0.5):
                taps = scipy.signal.firwin(63, hertz, fs=self.rate)
                return scipy.signal.oaconvolve(pair, [taps], "same"), labels
            order = self.random.integers(1, 7)
            response = self._butterworth(np.r_[1.0, np.zeros(99)], order, hertz)
            pair = self._butterworth(pair, order, hertz)
            labels = np.roll(labels, response.argmax())
        return pair, labels

    def telephoned(self, pair: Pair, labels: Labels) -> tuple[Pair, Labels]:
        """A narrow band at 8 kHz, mostly in µ-law."""
        pair = self._butterworth(pair, self.random.integers(1, 5), self.between(180, 340), "high")
        order, hertz = self.random.integers(1, 5), self.between(3200, 3800)
        delay = self._butterworth(np.r_[1.0, np.zeros(99)], order, hertz).argmax()
        pair, labels = self._butterworth(pair, order, hertz), np.roll(labels, delay)
        stride = self.rate // PHONE_RATE
        pair = scipy.signal.resample_poly(pair, 1, stride, 1)
        pair = pair * self.between(0.1, 0.99) / np.abs(pair[0]).max()
        if self.chance(0.7):
            steps = np.rint(127 * np.log1p(_MU * np.abs(pair[0])) / np.log1p(_MU))
            pair[0] = np.sign(pair[0]) * np.expm1(steps / 127 * np.log1p(_MU)) / _MU
        elif self.chance(0.5):
            pair[0] = coded(pair[0], PHONE_RATE, self.random)
        if self.narrowband:
            return pair, labels[::stride]
        return scipy.signal.resample_poly(pair, stride, 1, 1)[:, : len(labels)], labels

    def ridden(self, pair: Pair) -> Pair:
        """A compressor, automatic gain or a fader."""
        if self.chance(0.15):
            pole = np.exp(-1 / (self.between(0.004, 0.3) * self.rate))
            power = scipy.signal.lfilter([1 - pole], [1, -pole], pair[0] ** 2)
            threshold = self.between(0.2, 2) * np.mean(pair[0] ** 2)
            pair = pair * np.maximum(power / threshold, 1) ** -self.random.uniform(0.2, 0.45)
        if self.chance(0.1):
            frames = np.arange(pair.shape[1])
            knots = np.sort(self.random.integers(len(frames), size=4))
            pair = pair * 2 ** np.interp(frames, knots, self.random.normal(0, 0.5, 4))
        return pair

    def mixed(self, pair: Pair, source: Callable[[bool], Floats]) -> Pair:
        """With a room, other sound, hiss or an offset."""
        size, length = pair[0].std(), pair.shape[1]
        if self.chance(0.1):
            time = np.arange(self.rate // 3) / self.rate
            tail = self.random.normal(size=len(time)) * np.exp(-time / self.between(0.02, 0.1))
            room = self._butterworth(tail * (time > 0.004), 1, self.between(1500, 3900))
            echo = scipy.signal.fftconvolve(pair, [room])[:, :length]
            pair = pair + self.between(0.04, 0.3) * size / echo[0].std() * echo
        if self.chance(0.13):
            other = source(False)
            pair = pair + self.between(0.02, 0.2) * size / (other.std() + 1e-9) * other
        if self.chance(0.25):
            pair = pair + self.between(0.0005, 0.04) * size * self.random.normal(size=length)
        return np.asarray(pair + self.chance(0.1) * self.random.normal(0, 2 * size))

    def _butterworth(
        self, wave: Floats, order: int | np.integer, hertz: float, kind: str = "low"
    ) -> Floats:
        sections = scipy.signal.butter(order, hertz, kind, fs=self.rate, output="sos")
        return np.asarray(scipy.signal.sosfilt(sections, wave))


def beyond(wave: Floats, upper: float, lower: float) -> Labels:
    return np.asarray((wave > upper) + 2 * (wave < -lower), np.int8)
