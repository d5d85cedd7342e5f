"""Write Ogg Vorbis with libsndfile. PyAV has only FFmpeg's experimental encoder for it."""

import errno
import io
from collections.abc import Iterable
from typing import BinaryIO

import numpy as np
import soundfile

from spade_core.samples.arrays import Floats

# The nominal kbit/s of libvorbis's qualities 0 to 10, for stereo at 44.1 kHz.
_NOMINAL = (64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 500)
# One large write overflows libvorbis's stack.
_BLOCK_FRAMES = 1 << 13
# libvorbis has no modes beyond this rate, and libsndfile then crashes the process.
HIGHEST_VORBIS_RATE = 200_000


class _Pipe(io.BytesIO):
    """Keeps what libsndfile writes for us to pass on, since its callbacks swallow a full disk."""

    def drain_into(self, file: BinaryIO) -> None:
        file.write(self.getvalue())
        self.seek(0)
        self.truncate()


def encode_vorbis(
    file: BinaryIO, parts: Iterable[Floats], rate: int, channels: int, bit_rate: int
) -> None:
    pipe, as_stereo = _Pipe(), bit_rate / 1000 * 2 / channels * max(44_100 / rate, 1)
    quality = float(np.interp(as_stereo, _NOMINAL, np.linspace(0, 1, len(_NOMINAL))))
    try:
        with soundfile.SoundFile(
            pipe, "w", rate, channels, format="OGG", compression_level=1 - quality
        ) as sound:
            for part in parts:
                for start in range(0, len(part), _BLOCK_FRAMES):
                    sound.write(part[start : start + _BLOCK_FRAMES])
                pipe.drain_into(file)
    except soundfile.LibsndfileError:
        raise OSError(errno.EINVAL, "the Vorbis encoder refuses this rate") from None
    pipe.drain_into(file)
