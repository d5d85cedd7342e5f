"""Send a wave through a lossy codec, in memory, and get it back in step."""

import av
import numpy as np
import scipy.signal

from spade_core.samples.arrays import Floats

# The encoder, its decoder, and its bit rates for one channel at 44.1 kHz.
Codecs = list[tuple[str, str, tuple[int, int]]]
_CODECS = [
    ("libmp3lame", "mp3float", (32_000, 128_000)),
    ("aac", "aac", (16_000, 128_000)),
    ("libopus", "opus", (16_000, 96_000)),
]
VOICE_CODECS = [("libopus", "opus", (16_000, 32_000))] * 2 + [("aac", "aac", (24_000, 40_000))]
_LONGEST_DELAY, _OPUS_RATE = 4096, 48_000


def coded(wave: Floats, rate: int, random: np.random.Generator, codecs: Codecs = _CODECS) -> Floats:
    name, decoder_name, (fewest, most) = codec = codecs[random.integers(len(codecs))]
    if name == "libopus" and rate != _OPUS_RATE:
        sent = scipy.signal.resample_poly(wave, _OPUS_RATE, rate)
        back = scipy.signal.resample_poly(
            coded(sent, _OPUS_RATE, random, [codec]), rate, _OPUS_RATE
        )
        return np.asarray(back[: len(wave)])
    bit_rate = fewest * (most / fewest) ** random.random() * min(rate / 32_000, 1) ** 0.5
    encoder, decoder = av.CodecContext.create(name, "w"), av.CodecContext.create(decoder_name, "r")
    assert isinstance(encoder, av.AudioCodecContext)
    assert isinstance(decoder, av.AudioCodecContext)
    encoder.sample_rate = rate
    encoder.bit_rate, encoder.layout = int(min(bit_rate, 4 * rate)), "mono"
    encoder.format = "flt" if name == "libopus" else "fltp"
    if name == "libopus":
        encoder.options = {"application": str(random.choice(["audio", "audio", "voip"]))}
    scale = 0.7 / np.abs(wave).max()
    padded = np.pad(scale * wave, (0, _LONGEST_DELAY)).astype(np.float32)
    frame = av.AudioFrame.from_ndarray(padded[np.newaxis], encoder.format.name, "mono")
    frame.sample_rate = rate
    packets = [*encoder.encode(frame), *encoder.encode()]
    decoder.extradata, decoder.sample_rate, decoder.layout = encoder.extradata, rate, "mono"
    frames = [frame for packet in packets for frame in decoder.decode(av.Packet(bytes(packet)))]
    decoded = np.concatenate([frame.to_ndarray()[0] for frame in frames])
    likeness = scipy.signal.correlate(
        np.diff(decoded), np.diff(padded[: len(wave)]), "valid", "fft"
    )
    delay = int(likeness.argmax())
    return np.asarray(decoded[delay : delay + len(wave)] / scale, float)
