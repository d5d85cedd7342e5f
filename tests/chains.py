"""What ordinary equipment does after the clipping, with parameters drawn at random.

Each chain takes a clean signal, its rate and a generator, and gives a `Case`.
"""

from functools import partial

import numpy as np
import scipy.ndimage
import scipy.signal
from damage import Case, at_rate, clipped, cubic, saturated, stored, through_codec
from signals import quantised

from spade_core.basics.units import from_db


def butterworth(x, rate, order, hertz, kind):
    sections = scipy.signal.butter(order, hertz, kind, fs=rate, output="sos")
    return scipy.signal.sosfilt(sections, x, axis=0)


def shelf(x, rate, hertz, decibels, side):
    """The usual shelving biquad with a slope of 1: bass for a `side` of 1, treble for -1."""
    height, angle = from_db(decibels / 2), 2 * np.pi * hertz / rate
    cos, width = side * np.cos(angle), np.sqrt(2 * height) * np.sin(angle)
    more, less = height + 1, height - 1
    zeros = [more - less * cos + width, 2 * side * (less - more * cos), more - less * cos - width]
    poles = [more + less * cos + width, -2 * side * (less + more * cos), more + less * cos - width]
    return scipy.signal.lfilter(height * np.array(zeros), poles, x, axis=0)


def bell(x, rate, hertz, decibels, quality):
    """The usual peaking biquad."""
    height, angle = from_db(decibels / 2), 2 * np.pi * hertz / rate
    width, middle = np.sin(angle) / (2 * quality), -2 * np.cos(angle)
    zeros, poles = ([1 + part, middle, 1 - part] for part in (width * height, width / height))
    return scipy.signal.lfilter(zeros, poles, x, axis=0)


def linear_phase(x, rate, hertz, decibels):
    """A curve drawn through these points, as in an editor's graphic EQ. It adds no delay."""
    grid = np.linspace(0, rate / 2, 4097)
    gains = 10 ** (np.interp(np.log(grid + 1), np.log(hertz), decibels) / 20)
    taps = scipy.signal.firwin2(4095, grid, gains, fs=rate)
    return scipy.signal.oaconvolve(x, taps[:, np.newaxis], "same", axes=0)


def split_and_joined(x, rate, hertz, bass=1):
    """Through a Linkwitz-Riley crossover of 24 dB an octave, with a gain on the `bass`."""
    low, high = (
        butterworth(butterworth(x, rate, 2, hertz, kind), rate, 2, hertz, kind)
        for kind in ("lowpass", "highpass")
    )
    return bass * low + high


def fitted(case, peak=0.7):
    return case.through(partial(np.multiply, peak / np.abs(case.damaged).max()))


def with_low_cut(case, random, lowest=20):
    order, hertz = random.integers(1, 3), random.uniform(lowest, 200)
    return case.through(lambda x: butterworth(x, case.rate, order, hertz, "highpass"))


def with_shelves(case, random):
    bass = random.uniform(100, 300), random.uniform(-6, 6), 1
    treble = random.uniform(2000, min(6000, case.rate / 3)), random.uniform(-6, 6), -1
    return case.through(lambda x: shelf(shelf(x, case.rate, *bass), case.rate, *treble))


def with_added(case, sound, decibels):
    scaled = sound * from_db(decibels) * case.damaged.std() / sound.std()
    return case.through(partial(np.add, scaled))


def with_gain_riding(case, seconds, ratio):
    """The clean signal gets the gains that the clipped one caused."""
    power = butterworth(np.mean(case.damaged**2, axis=1), case.rate, 1, 0.16 / seconds, "lowpass")
    gains = np.maximum(2 * power / power.mean(), 1) ** ((1 / ratio - 1) / 2)
    return case.through(partial(np.multiply, gains[:, np.newaxis]))


def with_codec(case, suffix, kilobits):
    coded = through_codec(case.damaged, case.rate, suffix, "-b:a", f"{kilobits}k")
    return case._replace(damaged=coded)


def codec(clean, rate, random, clamp=False):
    suffix, kilobits = random.choice(["mp3", "m4a"]), random.choice([128, 160, 192, 256])
    case = with_codec(clipped(clean, rate), suffix, kilobits if rate > 24_000 else 128)
    return stored(case, 16) if clamp else case


def converter(clean, rate, random, clamp=False):
    loud = clipped(clean, rate)
    fine = scipy.signal.resample_poly(loud.reference, 4, 1)
    damaged, reference = (scipy.signal.resample_poly(x, 1, 4) for x in (fine.clip(-1, 1), fine))
    top = random.uniform(1, 1.03)
    case = loud._replace(damaged=damaged.clip(-top, top) if clamp else damaged, reference=reference)
    return stored(case.through(lambda x: x / 2), 16)


def low_cut(clean, rate, random):
    return stored(fitted(with_low_cut(clipped(clean, rate), random)), 16)


def steep_low_cut(clean, rate, random):
    order, hertz = random.choice([4, 6, 8]), random.uniform(50, 150)
    case = clipped(clean, rate).through(lambda x: butterworth(x, rate, order, hertz, "highpass"))
    return stored(fitted(case), 16)


def crossover(clean, rate, random):
    """As in a compressor of two bands."""
    hertz, bass = random.uniform(80, 300), from_db(random.uniform(-2, 2))
    case = clipped(clean, rate).through(lambda x: split_and_joined(x, rate, hertz, bass))
    return stored(fitted(case), 16)


def clamped(process, clean, rate, random):
    """As an editor saves it: at the level that it had, so that what overshoots is cut off again."""
    return stored(process(clipped(clean, rate), random), 16)


def equaliser(clean, rate, random):
    return stored(fitted(with_shelves(clipped(clean, rate), random)), 16)


def parametric(clean, rate, random, then=None):
    """One bell in the low middle and one for presence, each of 2 to 6 dB."""
    case = clipped(clean, rate)
    for band in ((100, 600), (1500, min(5000, rate / 3))):
        hertz, quality = random.uniform(*band), random.uniform(0.7, 2)
        decibels = random.choice([-1, 1]) * random.uniform(2, 6)
        case = case.through(
            partial(bell, rate=rate, hertz=hertz, decibels=decibels, quality=quality)
        )
    return stored(fitted(then(case, random) if then else case), 16)


def graphic(clean, rate, random):
    curve = 62.5 * 2 ** np.arange(8), random.uniform(-4, 4, 8)
    return stored(fitted(clipped(clean, rate).through(lambda x: linear_phase(x, rate, *curve))), 16)


def with_a_fader_move(case, random):
    """A fifth of it is turned down by 2 to 8 dB, as by an editor or an automatic leveller."""
    moments = random.uniform(0.1, 0.7) + np.array([0, 0.05, 0.15, 0.2])
    lowest = from_db(-random.uniform(2, 8))
    gains = np.interp(np.linspace(0, 1, len(case.damaged)), moments, [1, lowest, lowest, 1])
    return case.through(partial(np.multiply, gains[:, np.newaxis]))


def fader(clean, rate, random, after=None):
    case = clipped(clean, rate)
    return stored(fitted(with_a_fader_move(after(case, random) if after else case, random)), 16)


def both_with_hiss(clean, rate, random):
    case = with_shelves(with_low_cut(clipped(clean, rate), random), random)
    hiss = random.standard_normal(case.damaged.shape)
    return stored(fitted(with_added(case, hiss, random.uniform(-60, -40))), 16)


def mid_side(clean, rate, random):
    turn = np.array([[1, 1], [1, -1]])
    pair = clean if clean.shape[1] == 2 else np.hstack([clean, 0.8 * np.roll(clean, rate // 300)])
    width = [1, random.uniform(0.5, 1.5)]
    return stored(fitted(clipped(pair @ turn, rate).through(lambda x: x * width @ turn)), 16)


def other_width(clean, rate, random, then=None):
    """Made 3 to 8 dB wider or narrower. A mono source is paired with itself, backwards."""
    pair = clean if clean.shape[1] == 2 else np.hstack([clean, clean[::-1]])
    width = from_db(random.choice([-1, 1]) * random.uniform(3, 8))
    case = clipped(pair, rate).through(partial(widened, width))
    return stored(fitted(then(case, random) if then else case), 16)


def widened(width, pair):
    mid = pair.mean(axis=1, keepdims=True)
    return mid + width * (pair - mid)


def camera(clean, rate, random):
    case = with_gain_riding(
        with_low_cut(clipped(clean, rate), random, 60), random.uniform(0.2, 1), 3
    )
    return with_codec(fitted(case), "m4a", random.choice([96, 128]))


def phone_band(clean, rate, random):
    band = random.integers(1, 4), (random.uniform(250, 320), 3400), "bandpass"
    case = clipped(clean.mean(axis=1, keepdims=True), rate)
    case = fitted(at_rate(case.through(lambda x: butterworth(x, rate, *band)), 8000))
    return case._replace(damaged=through_codec(case.damaged, 8000, "wav", "-c:a", "pcm_mulaw"))


def stored_call(clean, rate, random):
    call = phone_band(clean, rate, random)
    return stored(at_rate(call, random.choice([16_000, 44_100, 48_000]).item()), 16)


def by_ffmpeg(x, rate, higher, resampler):
    """`swr` is ffmpeg's own, and keeps the whole band. `soxr` stops a little short of its end."""
    room = np.pad(x, ((0, len(x) * (higher - rate) // rate), (0, 0)))
    change = f"aresample={higher}:resampler={resampler}"
    return through_codec(room, rate, "wav", "-af", change, "-c:a", "pcm_f32le")


def raised(former, clean, rate, random, first=None, level=0.7):
    """Clipped at the `former` rate, brought to 48 kHz by either resampler, and then trimmed."""
    case = clipped(scipy.signal.resample_poly(clean, former, rate), former)
    case = fitted(first(case, random) if first else case, level)
    resampler, start = random.choice(["swr", "soxr"]), random.integers(480)
    case = case.through(lambda x: by_ffmpeg(x, former, 48_000, resampler)[start:])
    return stored(Case(case.damaged, case.reference, 48_000, None, None), 16)


def pre_emphasis(clean, rate, random):
    taps = [1, -random.uniform(0.6, 0.97)]
    case = clipped(clean, rate).through(lambda x: scipy.signal.lfilter(taps, 1, x, axis=0))
    return stored(fitted(case), 16)


def compressor(clean, rate, random):
    case = with_gain_riding(clipped(clean, rate), random.uniform(0.01, 0.1), random.uniform(2, 5))
    return with_codec(fitted(case), "mp3", 128)


def offset(clean, rate, random):
    shift = random.choice([-1, 1]) * random.uniform(0.1, 0.5)
    limits = (1, -np.inf) if shift > 0 else (np.inf, -1)
    case = clipped(clean, rate, *limits).through(lambda x: (1 - abs(shift)) * x / 2 + shift)
    mean = case.reference.mean()
    case = case.through(lambda x: mean + (x - mean) / 2)
    # A run-in, or the encoder's answer to the offset's first step would outweigh the clipping.
    padded = np.pad(case.damaged, ((rate // 4, rate // 4), (0, 0)), "edge")
    coded = through_codec(padded, rate, "m4a", "-b:a", "128k")
    return case._replace(damaged=coded[rate // 4 : -(rate // 4)])


def background(clean, rate, random, other=None):
    """With no `other` recording, the clean one lies under itself, backwards."""
    other = np.resize((clean[::-1] if other is None else other)[:, 0], len(clean))
    return stored(fitted(with_added(clipped(clean, rate), other[:, np.newaxis], -20)), 16)


def reverberation(clean, rate, random):
    time = np.arange(rate // 2)[:, np.newaxis] / rate
    tail = random.standard_normal(time.shape) * 1000 ** (-time / random.uniform(0.2, 0.6))
    tail *= time > 0.01
    room = (time == 0) + tail * from_db(random.uniform(-22, -15)) / np.linalg.norm(tail)
    case = clipped(clean, rate).through(
        lambda x: scipy.signal.oaconvolve(x, room, axes=0)[: len(x)]
    )
    return stored(fitted(case), 16)


def overdriven(clean, rate, random, cut=True, coded=False):
    """By an analogue stage, whose knee is anything from a valve's to a transistor's."""
    onset = random.uniform(2, 4)
    curve = random.choice([np.tanh, cubic, lambda x: x / (1 + np.abs(x) ** onset) ** (1 / onset)])
    case = saturated(clean, rate, curve, random.uniform(0.8, 1.2))
    case = fitted(with_low_cut(case, random) if cut else case)
    return with_codec(case, random.choice(["mp3", "m4a"]), 128) if coded else stored(case, 16)


def flipped_runs(clean, rate, random, one_side=None):
    case = stored(clipped(clean, rate), 16)
    if random.random() < 0.3 if one_side is None else one_side:
        return case._replace(damaged=np.where(case.low, case.damaged.max(), case.damaged))
    sizes = np.abs(case.reference)
    worst = sizes > np.quantile(sizes[sizes > 1], random.uniform(0.6, 0.95))
    opposite = np.where(case.high, case.damaged.min(), case.damaged.max())
    return case._replace(damaged=np.where(worst, opposite, case.damaged))


def safety_track(clean, rate, random):
    case = clipped(clean[:, :1], rate)
    gain = min(from_db(random.uniform(-20, -6)), 0.99 / np.abs(case.reference).max())
    pair = [np.hstack([x, gain * case.reference]) for x in (case.damaged, case.reference)]
    marks = (np.hstack([side, np.zeros_like(side)]) for side in (case.high, case.low))
    return Case(quantised(pair[0], 16), pair[1], rate, *marks)


def safety_track_and_low_cut(clean, rate, random):
    return stored(fitted(with_low_cut(safety_track(clean, rate, random), random)), 16)


def plateau(clean, rate, random):
    return clipped(clean, rate)


def beside_an_empty_channel(clean, rate, random):
    case = clipped(clean[:, :1], rate)
    hiss = from_db(-70) * random.standard_normal(case.damaged.shape)
    return stored(case.through(lambda x: np.hstack([x / 2, hiss])), 16)


def panned(clean, rate, random):
    balance = [1, random.uniform(0.6, 0.98)]
    case = with_low_cut(clipped(clean[:, :1], rate), random)
    return stored(fitted(case.through(partial(np.multiply, balance))), 16)


def amid_louder_sound(chain, clean, rate, random):
    """As a guest in a podcast: the clean recording comes before and after, 2 to 12 dB louder."""
    guest = chain(clean, rate, random)
    host = scipy.signal.resample_poly(clean[:, : guest.damaged.shape[1]], guest.rate, rate)
    host *= from_db(random.uniform(2, 12)) * np.abs(guest.damaged).max() / np.abs(host).max()
    whole = Case(guest.damaged, guest.reference, guest.rate, None, None)
    return stored(fitted(whole.through(lambda x: np.vstack([host, x, -host]))), 16)


CHAINS = {
    "a codec": codec,
    "a codec, decoded to 16 bits": partial(codec, clamp=True),
    "a ringing converter": converter,
    "a ringing converter, clamped": partial(converter, clamp=True),
    "a low cut": low_cut,
    "shelving EQ": equaliser,
    "a low cut, clamped": partial(clamped, with_low_cut),
    "shelving EQ, clamped": partial(clamped, with_shelves),
    "both, with hiss": both_with_hiss,
    "a parametric EQ": parametric,
    "a parametric EQ and a low cut": partial(parametric, then=with_low_cut),
    "a graphic EQ of linear phase": graphic,
    "a fader": fader,
    "a low cut and a fader": partial(fader, after=with_low_cut),
    "a steep low cut": steep_low_cut,
    "a crossover": crossover,
    "mid and side": mid_side,
    "another width": other_width,
    "another width, and a low cut": partial(other_width, then=with_low_cut),
    "one channel, beside an empty one": beside_an_empty_channel,
    "a low cut, then panned": panned,
    "a camera": camera,
    "a phone band": phone_band,
    "a phone band, stored at a higher rate": stored_call,
    "raised from 44.1 kHz": partial(raised, 44_100),
    "raised from 44.1 kHz, after a low cut": partial(raised, 44_100, first=with_low_cut),
    "raised from 16 kHz": partial(raised, 16_000),
    "raised from 16 kHz, and clamped": partial(raised, 16_000, level=1),
    "pre-emphasis": pre_emphasis,
    "a compressor and MP3": compressor,
    "an offset and AAC": offset,
    "music 20 dB under": background,
    "reverberation": reverberation,
    "saturation and a low cut": overdriven,
    "saturation and a codec": partial(overdriven, cut=False, coded=True),
    "saturation, a low cut and a codec": partial(overdriven, coded=True),
    "flipped runs": flipped_runs,
    "a safety track": safety_track,
    "a safety track, then a low cut": safety_track_and_low_cut,
    "a plateau amid louder sound": partial(amid_louder_sound, plateau),
    "a camera amid louder sound": partial(amid_louder_sound, camera),
    "a call amid louder sound": partial(amid_louder_sound, stored_call),
}


def limited(clean, rate, random):
    """Mastered with a look-ahead limiter, which takes 3 to 10 dB off the peaks."""
    loud = clean / np.abs(clean).max() * from_db(random.uniform(3, 10))
    attack = round(random.uniform(0.001, 0.005) * rate) | 1
    wanted = 1 / np.maximum(np.abs(loud).max(axis=1), 1)
    held = scipy.ndimage.minimum_filter1d(wanted, attack + round(random.uniform(0, 0.03) * rate))
    return 0.95 * loud * scipy.ndimage.uniform_filter1d(held, attack)[:, np.newaxis]


def limited_by_ffmpeg(clean, rate, random):
    """As `limited`, by a limiter that clamps the little that its gain has missed."""
    loud = clean / np.abs(clean).max() * from_db(random.uniform(3, 10))
    return through_codec(loud, rate, "wav", "-af", "alimiter=limit=0.9:level=0")


def filtered(clean, rate, random):
    case = Case(clean, clean, rate, None, None)
    return fitted(with_shelves(with_low_cut(case, random), random)).damaged


def coded(clean, rate, random):
    loud = limited(clean, rate, random) if random.random() < 0.5 else clean / np.abs(clean).max()
    suffix, kilobits = random.choice(["mp3", "m4a"]), random.choice([32, 64, 128])
    return through_codec(0.8 * loud, rate, suffix, "-b:a", f"{kilobits}k")


HEALTHY = {
    "plain": lambda clean, rate, random: clean,
    "limited": lambda *arguments: quantised(limited(*arguments), 16),
    "filtered": lambda *arguments: quantised(filtered(*arguments), 16),
    "coded": coded,
}
