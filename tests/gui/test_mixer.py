import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import RATE, chord

from spade_core.patch import Patch
from spade_gui.playback.mixer import Mixer

FADE = 160


def raised_by_one(samples):
    frames = np.arange(len(samples))
    return Patch((frames,) * samples.shape[1], tuple(samples.T + 1))


def playing(samples):
    mixer = Mixer(samples, RATE)
    mixer.set_playing(True)
    return mixer


def test_a_switch_keeps_the_position_and_the_gain():
    samples = chord(channels=2)
    mixer = playing(samples)
    mixer.hear(Patch(), 0.5)
    np.testing.assert_allclose(mixer.render(1000)[FADE:], samples[FADE:1000] / 2, atol=1e-6)
    mixer.hear(raised_by_one(samples), 0.5)
    share_of_b = 2 * np.concatenate([mixer.render(50) for _ in range(8)]) - samples[1000:1400]
    assert share_of_b[0].max() < 0.001
    assert (np.diff(share_of_b[:FADE], axis=0) > 0).all()
    np.testing.assert_allclose(share_of_b[FADE:], 1, atol=1e-6)


def test_a_pause_holds_the_position_and_a_seek_moves_it():
    samples = chord()
    mixer = playing(samples)
    mixer.render(500)
    mixer.set_playing(False)
    assert not mixer.render(400)[FADE:].any()
    assert mixer.position == 500
    for _ in range(2):
        mixer.seek(3000)
        assert mixer.position == 3000
        mixer.set_playing(True)
        np.testing.assert_allclose(mixer.render(400)[FADE:], samples[3000 + FADE : 3400], atol=1e-6)


def test_silence_follows_the_end():
    mixer = playing(chord(0.1))
    assert not mixer.render(1000)[800:].any()
    assert mixer.at_end


@given(st.lists(st.tuples(st.sampled_from("ab.>?"), st.integers(1, 300)), max_size=30))
def test_no_sequence_of_commands_makes_a_step(commands):
    ramp = np.linspace(0, 1, 4 * RATE, dtype=np.float32)[:, np.newaxis]
    mixer, take = Mixer(ramp, RATE), raised_by_one(ramp)
    blocks = [mixer.render(2)]
    for command, frames in commands:
        if command in "ab":
            mixer.hear(take if command == "b" else Patch(), 0.5)
        elif command == "?":
            mixer.seek(50 * frames)
        else:
            mixer.set_playing(command == ">")
        blocks.append(mixer.render(frames))
    assert np.abs(np.diff(np.concatenate(blocks), axis=0)).max() == pytest.approx(0, abs=2 / FADE)
