"""The shipped network is its plain definition, and training improves it."""

from functools import partial

import numpy as np
import pytest
from signals import melody, syllables

from spade_core.basics.weights import read_weights
from spade_core.detection import proof
from spade_core.detection.locating.features import by_sample
from spade_core.detection.locating.network import NARROWBAND, WIDEBAND

torch = pytest.importorskip("torch", reason="PyTorch comes with the extra `training`")

from training.corpus import Clip, looks_clipped  # noqa: E402
from training.detector.chains import Chain  # noqa: E402
from training.detector.codecs import coded  # noqa: E402
from training.detector.lessons import Lessons  # noqa: E402
from training.detector.model import Detector  # noqa: E402
from training.loop import export, load, train  # noqa: E402
from training.proof import model as proof_model  # noqa: E402
from training.proof.cases import cases  # noqa: E402

GROUPS = [[Clip(melody(2), 8000), Clip(syllables(2), 8000)]]


@pytest.mark.parametrize("network", [WIDEBAND, NARROWBAND])
@pytest.mark.parametrize("length", [100, 1536, 8192, 13_000])
def test_the_shipped_network_equals_its_definition(network, length):
    model = Detector()
    load(model, network.path)
    inputs = network.inputs(np.clip(melody(2)[:length, 0], -0.4, 0.4))
    plain = model(torch.tensor(by_sample(inputs))[None])
    for shipped, defined in zip(network.log_odds(inputs), plain, strict=True):
        np.testing.assert_allclose(shipped, defined[0].detach().numpy().T, atol=1e-3)


def test_a_few_steps_lower_the_loss_and_a_checkpoint_goes_on(tmp_path):
    torch.manual_seed(0)
    model, lessons = Detector(), partial(Lessons, GROUPS, WIDEBAND, first_examples=4)

    def held_out_loss():
        return lessons(seed=1).loss(model).item()

    before, loss = held_out_loss(), partial(lessons(seed=0).loss, model)
    first = train(model, loss, 60, tmp_path / "state.pt", most_steps=6)
    assert train(model, loss, 60, tmp_path / "state.pt", most_steps=10)[:6] == first
    assert held_out_loss() < 0.95 * before
    export(model, tmp_path / "weights.npz")
    made = read_weights(tmp_path / "weights.npz")
    assert set(made) == set(read_weights(WIDEBAND.path))
    for name, values in model.state_dict().items():
        np.testing.assert_array_equal(made[name], values.half())


def test_the_lessons_of_the_narrowband_network_suit_its_shipped_weights():
    def loss(model):
        return Lessons(GROUPS, NARROWBAND, seed=0, first_examples=4).loss(model).item()

    torch.manual_seed(0)
    untrained, shipped = Detector(), Detector()
    load(shipped, NARROWBAND.path)
    assert loss(shipped) < 0.7 * loss(untrained)


def test_the_shipped_proof_equals_its_definition():
    measures, _ = next(cases(GROUPS, seed=0))
    model = proof_model.network(len(measures))
    load(model, proof.WEIGHTS)
    assert proof.log_odds(measures) == pytest.approx(model(torch.tensor(measures)).item(), abs=1e-4)


def test_the_proof_learns_to_tell_cases_apart():
    torch.manual_seed(0)
    measures = np.random.default_rng(0).normal(size=(300, 3)).astype(np.float32)
    clipped = measures[:, 0] * measures[:, 1] > 0
    model = proof_model.fit(measures[:200], clipped[:200].astype(np.float32))
    odds = model(torch.tensor(measures[200:]))[:, 0].detach().numpy()
    assert np.mean((odds > 0) == clipped[200:]) > 0.85


def test_clips_that_are_clipped_already_are_screened_out():
    assert looks_clipped(np.clip(melody(2), -0.6, 0.6))
    assert not looks_clipped(melody(2))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("narrowband", [True, False])
def test_the_labels_of_a_telephone_call_stay_in_step_with_its_wave(seed, narrowband):
    wave, labels = np.zeros(32_000), np.zeros(32_000, np.int8)
    wave[16_000:16_004], labels[16_000:16_004] = 1, 1
    chain = Chain(32_000, np.random.default_rng(seed), narrowband=narrowband)
    (call, _), moved = chain.telephoned(np.array([wave, wave]), labels)
    assert len(call) == len(moved) == (8000 if narrowband else 32_000)
    assert abs(call.argmax() - np.flatnonzero(moved).mean()) <= len(call) / 8000


def test_the_truth_goes_through_the_same_chain_as_the_recording(monkeypatch):
    monkeypatch.setattr("training.detector.chains.coded", lambda wave, *_: wave)

    def difference(seed, healthy_share):
        chain = Chain(16_000, np.random.default_rng(seed), repaired_share=0)
        (wave, truth), _ = chain.with_truth(lambda _: melody(1, 16_000)[:, 0], healthy_share)
        return np.std(wave - truth) / np.std(truth)

    healthy, clipped = ([difference(seed, share) for seed in range(20)] for share in (1, 0))
    assert max(healthy) < 0.03 < np.median(clipped)


@pytest.mark.parametrize(
    ("encoder", "decoder"), [("libopus", "opus"), ("aac", "aac"), ("libmp3lame", "mp3float")]
)
@pytest.mark.parametrize("rate", [16_000, 32_000])
def test_a_coded_example_is_noisy_but_not_late(encoder, decoder, rate):
    speech, codec = syllables(0.5, rate)[:, 0], (encoder, decoder, (48_000, 48_000))
    # This seed draws Opus's mode for music. That for calls has a low cut, which turns the phases.
    back = coded(speech, rate, np.random.default_rng(0), [codec])
    assert 0.001 < np.linalg.norm(back - speech) / np.linalg.norm(speech) < 0.2
