"""µ-law and A-law have coarse steps at the top, and finer ones under them."""

import numpy as np
import pytest
from damage import clipped, through_codec
from peer import needs_ffmpeg
from signals import chord, melody

from spade_core import detect

pytestmark = [needs_ffmpeg, pytest.mark.parametrize("codec", ["pcm_mulaw", "pcm_alaw"])]
RATE = 16_000
# From under the highest octave of steps to well inside it.
PEAKS = np.linspace(0.45, 0.95, 12)


def companded(samples, codec):
    return through_codec(samples, RATE, "wav", "-c:a", codec)


@pytest.mark.parametrize("sound", [melody, chord])
def test_a_round_peak_that_stays_on_one_step_is_no_plateau(codec, sound):
    tunes = (sound(rate=RATE, seed=seed)[:, :1] / 0.9 * peak for seed, peak in enumerate(PEAKS))
    found = [detect(companded(tune, codec), rate=RATE).clipped_samples for tune in tunes]
    assert found == [0] * len(PEAKS)


@pytest.mark.parametrize("peak", [*PEAKS[::3], 1])
def test_a_plateau_is_found_on_any_step(codec, peak):
    stored = companded(peak * clipped(melody(1, RATE)[:, :1], RATE).damaged, codec)
    on_top = np.count_nonzero((stored == stored.max()) | (stored == stored.min()))
    assert detect(stored, rate=RATE).clipped_samples == on_top
