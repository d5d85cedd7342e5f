"""What the loudspeaker gets, block by block. Plain arrays: no Qt and no sound device."""

from dataclasses import dataclass, field, replace

import numpy as np

from spade_core.arrays import Floats
from spade_core.patch import Patch

_FADE_SECONDS = 0.02


@dataclass(frozen=True, eq=False)
class _Seek:
    """One request to jump. Two requests for the same frame are still two."""

    frame: int


@dataclass(frozen=True)
class _Wish:
    patch: Patch = field(default_factory=Patch)
    gain: float = 1.0
    playing: bool = False
    seek: _Seek = _Seek(0)


@dataclass
class _Voice:
    wish: _Wish
    position: int


class Mixer:
    """Plays a recording through a patch, and crossfades over every change.

    The window's thread only replaces the wish, and the audio thread only reads it: no lock.
    """

    def __init__(self, samples: Floats, rate: float) -> None:
        self._samples = samples
        self._fade_frames = max(1, round(_FADE_SECONDS * rate))
        self._wish = _Wish()
        self._voice = _Voice(self._wish, 0)
        self._leaving = _Voice(self._wish, 0)
        self._faded = self._fade_frames

    @property
    def position(self) -> int:
        """The next frame to be played."""
        wish, voice = self._wish, self._voice
        return voice.position if wish.seek is voice.wish.seek else wish.seek.frame

    @property
    def playing(self) -> bool:
        return self._wish.playing

    @property
    def at_end(self) -> bool:
        return self.position >= len(self._samples)

    def hear(self, patch: Patch, gain: float) -> None:
        self._wish = replace(self._wish, patch=patch, gain=gain)

    def set_playing(self, playing: bool) -> None:
        self._wish = replace(self._wish, playing=playing)

    def seek(self, frame: int) -> None:
        self._wish = replace(self._wish, seek=_Seek(min(max(frame, 0), len(self._samples))))

    def render(self, frames: int) -> Floats:
        """The next `frames` frames."""
        wish = self._wish
        # A change waits for the fade before it, which cutting short would make a click.
        if wish != self._voice.wish and self._faded >= self._fade_frames:
            position = (
                self._voice.position if wish.seek is self._voice.wish.seek else wish.seek.frame
            )
            self._leaving, self._voice, self._faded = self._voice, _Voice(wish, position), 0
        block = self._advance(self._voice, frames)
        if self._faded < self._fade_frames:
            # Equal gain, not equal power: an original and its repair are nearly the same signal.
            through = np.minimum((self._faded + np.arange(1, frames + 1)) / self._fade_frames, 1)
            leaving = (1 + np.cos(np.pi * through))[:, np.newaxis] / 2
            block += (self._advance(self._leaving, frames) - block) * leaving
            self._faded += frames
        return block

    def _advance(self, voice: _Voice, frames: int) -> Floats:
        block = np.zeros((frames, self._samples.shape[1]), np.float32)
        if voice.wish.playing:
            part = voice.wish.patch.applied(self._samples, voice.position, voice.position + frames)
            block[: len(part)] = part * voice.wish.gain
            voice.position += len(part)
        return block
