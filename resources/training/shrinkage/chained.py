"""Batches of recordings that went through a chain of equipment, as detection hands them on.

So the network learns how far to trust the marks, and what the filter will make of its repair.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spade_core.detection.locating.network import NARROWBAND, WIDEBAND
from spade_core.detection.marking import find_clipping
from spade_core.detection.undoing.filters import Filter
from spade_core.detection.undoing.resampling import Resampling
from spade_core.pipeline.excerpt import Excerpt, Passage
from spade_core.pipeline.material import Material
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import Floats, padded
from spade_core.settings.overrides import Overrides
from spade_core.solvers.learned import Recipe
from spade_core.solvers.plateaus import level_of
from training.corpus import Clip
from training.detector.chains import Chain
from training.detector.sources import source
from training.shrinkage.batch import Batch, crop_frames, examples_in_a_batch, fade

_SECONDS, _SHORTEST_CLIP_SECONDS, _POOL = 2.5, 1.5, 2000
_SPEECH_SHARE, _CALL_SHARE, _SYNTHESISED_SHARE = 0.65, 0.36, 0.02
_SENSITIVITIES = 50, 50, 60, 70
# A block against the one that suits, as the mixes have them for music and for a voice.
_STRETCHES = (0.4, 0.9), (0.6, 1.2)
_RENEWAL = 0.6


class _Recording(NamedTuple):
    """`rows` are what was lost, the wave, its bounds and its chances, with the level at 1."""

    rows: Floats
    filter: Filter | None
    material: Material
    rate: int

    @property
    def kind(self) -> tuple[int, bool]:
        return self.rate, self.material.voice


class Chained:
    """Detection takes about as long as a step, so a pool of recordings is slowly renewed."""

    def __init__(
        self, speech: Sequence[Clip], music: Sequence[Clip], seed: int, first_recordings: int
    ) -> None:
        self._speech, self._music = (
            [clip for clip in group if len(clip.samples) > _SHORTEST_CLIP_SECONDS * clip.rate]
            for group in (speech, music)
        )
        if not (self._speech and self._music):
            raise ValueError(
                f"The speech or the music has no clip of over {_SHORTEST_CLIP_SECONDS} s that is "
                "free of clipping. Add longer recordings."
            )
        self._random, self._pool = np.random.default_rng(seed), deque[_Recording](maxlen=_POOL)
        while len(self._pool) < first_recordings:
            self._try_a_recording()

    def batch(self) -> Batch:
        random = self._random
        if random.random() < _RENEWAL:
            self._try_a_recording()
        first = self._pool[random.integers(len(self._pool))]
        block_ms = first.material.block_ms * random.uniform(*_STRETCHES[first.material.voice])
        recipe = Recipe.near(block_ms, first.rate, joint=False)
        frames = crop_frames(recipe.length // recipe.oversampling)
        alike = [one for one in self._pool if one.kind == first.kind]
        picks = random.integers(len(alike), size=examples_in_a_batch(frames, recipe.oversampling))
        chosen, frames = [alike[pick] for pick in picks], frames * recipe.oversampling
        lost, y, lower, upper, chances = np.stack([self._crop(one, frames) for one in chosen], 1)
        return Batch(
            lost,
            y,
            lower,
            upper,
            np.ones((len(chosen), 1, 1), np.float32),
            np.array([one.material.ripple for one in chosen], np.float32),
            recipe.length,
            recipe.oversampling,
            chances,
            np.array([[_response(one.filter, frames)] for one in chosen], np.complex64),
        )

    def _try_a_recording(self) -> None:
        """Only those count whose marks are the detector's guess, and that `auto` would bring."""
        random = self._random
        spoken = random.random() < _SPEECH_SHARE
        network = NARROWBAND if spoken and random.random() < _CALL_SHARE else WIDEBAND
        chain = Chain.for_network(network, random, repaired_share=0)
        clips, length = self._speech if spoken else self._music, round(_SECONDS * chain.rate)
        pair, _ = chain.with_truth(source([clips], chain.rate, length, random, _SYNTHESISED_SHARE))
        samples, rate = pair[:1].T.astype(np.float32), chain.final_rate
        overrides = Overrides(sensitivity=float(random.choice(_SENSITIVITIES)))
        clipping, found = find_clipping(samples, overrides, rate=rate, jobs=1), None
        if clipping.source is not None:
            samples, clipping, way_back = clipping.source
            if isinstance(way_back, Resampling):
                return  # The narrowband chains give the same at its own rate.
            found = way_back.filters[0]
        excerpt = Excerpt(Damaged(samples, rate, clipping), Passage((0,), 0, len(samples), 0, 0), 0)
        y, gamma = excerpt.y, excerpt.gamma
        # An undone curve moves the reliable samples too, which `lost` would count again.
        bent = clipping.channels[0].kind == "soft"
        if gamma.chances is None or bent or not excerpt.unknown.any():
            return
        if (material := Material.of(excerpt)) and material.suits_network:
            lost = (pair[1:] - pair[:1]) / excerpt.scale
            waves = np.array([lost, y, gamma.lower, gamma.upper]) / level_of(y, gamma)
            rows = np.concatenate([waves, [gamma.chances]], dtype=np.float32)[:, 0]
            self._pool.append(_Recording(rows, found, material, rate))

    def _crop(self, recording: _Recording, frames: int) -> Floats:
        """Around a sample that is drawn by its share of the damage."""
        random, (lost, _, lower, upper, _) = self._random, recording.rows
        damage = np.cumsum(np.abs(lost) * (lower < upper), dtype=float)
        middle = np.searchsorted(damage, random.random() * damage[-1])
        start = int(middle - random.integers(frames // 8, frames - frames // 8))
        rows = padded(recording.rows.T, start, start + frames).T.copy()
        rows[:4] *= fade(frames) * np.exp(random.normal(0, 0.1))
        return rows[:, np.newaxis]


def _response(found: Filter | None, frames: int) -> np.ndarray:
    spectrum = np.ones(2) if found is None else found.response
    return np.asarray(
        np.interp(np.fft.rfftfreq(frames), np.linspace(0, 0.5, len(spectrum)), spectrum)
    )
