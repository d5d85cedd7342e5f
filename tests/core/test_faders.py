"""A short passage that was turned down after the clipping is repaired with the rest."""

import numpy as np
import pytest
from chains import butterworth, fitted
from damage import DAMAGES, clipped, stored
from repairing import fast
from signals import SHARED_AUDIO, melody, needs_shared_audio, syllables

from spade_core import detect
from spade_core.audio.read import read_audio

pytestmark = pytest.mark.lengthy

RATE = 44_100


def with_a_dip(case, lowest):
    gains = np.interp(
        np.arange(len(case.damaged)) / RATE, [1, 1.1, 1.3, 1.4], [1, *[lowest] * 2, 1]
    )
    return stored(fitted(case.through(lambda x: x * gains[:, np.newaxis])), 16), gains < 1


@pytest.mark.parametrize("lowest", [0.5, 0.9])
@pytest.mark.parametrize("low_cut", [False, True])
def test_the_tops_under_a_fader_are_repaired(lowest, low_cut):
    case = clipped(melody(3, rate=RATE)[:, :1], RATE)
    if low_cut:
        case = case.through(lambda x: butterworth(x, RATE, 1, 60, "highpass"))
    case, dip = with_a_dip(case, lowest)
    assert case.gain(fast(case.damaged, RATE), dip) > 12


@pytest.mark.parametrize("lowest", [0.5, 0.9])
def test_a_fader_is_not_named_as_dither(lowest):
    case, _ = with_a_dip(clipped(melody(3, rate=RATE)[:, :1], RATE), lowest)
    assert detect(case.damaged, rate=RATE).describe().startswith("Clipped at a level that changes")


@pytest.mark.parametrize("bits", [8, 16, 24])
@pytest.mark.parametrize("sound", [melody, syllables])
def test_with_no_fader_only_the_plateau_is_marked(sound, bits):
    samples = stored(clipped(sound(3, rate=RATE)[:, :1], RATE), bits).damaged[:, 0]
    resting = np.flatnonzero((samples == samples.max()) | (samples == samples.min()))
    np.testing.assert_array_equal(detect(samples, rate=RATE).positions[0], resting)


@needs_shared_audio
@pytest.mark.parametrize(("damage", "takes"), [("gain step", 2), ("spliced takes", 3)])
def test_steps_in_gain_leave_exact_plateaus(damage, takes):
    clean = read_audio(SHARED_AUDIO / "everyday" / "speech_male_16k.flac")
    case = DAMAGES[damage](clean.samples, clean.rate)
    marked = detect(case.damaged, rate=case.rate).positions[0]
    assert len(np.unique(np.abs(case.damaged[marked]).round(3))) == takes
