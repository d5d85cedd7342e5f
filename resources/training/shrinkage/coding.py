"""A round trip through a real lossy codec."""

import io

import av
import numpy as np
from scipy.signal import correlate, resample_poly

from spade_core.samples.arrays import Floats

# The container, and the least and most bits a second.
CODECS = {
    "libopus": ("ogg", 16_000, 64_000),
    "aac": ("adts", 28_000, 96_000),
    "libmp3lame": ("mp3", 32_000, 96_000),
}
_RATE = 48_000
_HEADROOM = 0.5
_LONGEST_DELAY = 4096


def coded(signal: Floats, codec: str, bit_rate: int, rate: int) -> Floats:
    """A signal with a peak near 1, as it comes back from `codec`, with no delay."""
    sent = np.pad(resample_poly(_HEADROOM * signal, _RATE, rate), (0, _LONGEST_DELAY))
    frame = av.AudioFrame.from_ndarray(sent[np.newaxis].astype(np.float32), "fltp", "mono")
    frame.sample_rate = _RATE
    file = io.BytesIO()
    with av.open(file, "w", CODECS[codec][0]) as writer:
        stream = writer.add_stream(codec, _RATE, layout="mono", bit_rate=bit_rate)
        assert isinstance(stream, av.AudioStream)
        writer.mux(stream.encode(frame))
        writer.mux(stream.encode(None))
    file.seek(0)
    with av.open(file, "r") as reader:
        back = np.concatenate([frame.to_ndarray()[0] for frame in reader.decode(audio=0)])
    match = correlate(back, sent, method="fft")[len(sent) - 1 :]
    delay = int(match[:_LONGEST_DELAY].argmax())
    return np.asarray(resample_poly(back[delay:], rate, _RATE)[: len(signal)] / _HEADROOM)
