"""The learned solver is its plain definition in PyTorch, and training improves it."""

import numpy as np
import pytest
from signals import RATE, melody, syllables

from spade_core.samples.bounds import Bounds
from spade_core.solvers import learned
from spade_core.solvers.plateaus import ripple_of
from spade_core.solvers.shrinkage_network import WEIGHTS, weights
from spade_core.solvers.stereo import principal_axes

torch = pytest.importorskip("torch", reason="PyTorch comes with the extra `training`")

from training.corpus import Clip  # noqa: E402
from training.loop import export, load, train  # noqa: E402
from training.shrinkage.blurring import blurred, detected_bounds  # noqa: E402
from training.shrinkage.coding import CODECS, coded  # noqa: E402
from training.shrinkage.crops import Cropper  # noqa: E402
from training.shrinkage.examples import Batch, Examples  # noqa: E402
from training.shrinkage.model import Solver  # noqa: E402


@pytest.mark.parametrize(
    ("channels", "length", "ripple", "oversampling"),
    [(1, 512, 0, 1), (2, 768, 0, 1), (1, 768, 0.02, 1), (2, 1024, 0, 2), (1, 1536, 0, 3)],
)
def test_the_shipped_solver_equals_its_definition(channels, length, ripple, oversampling):
    frames = 6 * length
    sound = (melody(2) if channels > 1 else syllables(2))[:frames].T
    # The definition's blocks wrap around, so the first and the last must hold no clipping.
    clean = 5 * sound * np.pad(np.hanning(frames - 2 * length), length).astype(np.float32)
    y = np.clip(clean, -1, 1)
    lower, upper = np.where(y == -1, -np.inf, y), np.where(y == 1, np.inf, y)
    # The ripple leaves the median height at 1, which the definition takes for granted.
    y.flat[np.flatnonzero(y == 1)[::3]] += ripple
    gamma = Bounds(lower, upper)

    model = Solver()
    load(model, WEIGHTS)
    parts = clean, y, lower, upper, principal_axes(y), np.float32(ripple_of(y, gamma))
    batch = Batch(*(part[np.newaxis] for part in parts), length, oversampling)
    plain = model(batch)[0].detach().numpy()

    y, lower, upper = (np.pad(rows, ((0, 0), (0, length // 2))) for rows in (y, lower, upper))
    recipe = learned.Recipe(length, oversampling, joint=True)
    solved = learned.solve(y, Bounds(lower, upper), np.arange(y.shape[1]), recipe)
    assert np.abs(solved - y).max() > 0.5
    np.testing.assert_allclose(solved[:, :frames], plain, atol=0.01)


def test_a_few_steps_lower_the_loss_and_the_weights_are_stored_as_the_solver_reads_them(tmp_path):
    speech, music = [Clip(syllables(4), RATE)], [Clip(melody(4), RATE)]
    torch.manual_seed(0)
    model, examples = Solver(), Examples(speech, music, music, seed=0)
    held_out = Examples(speech, music, [], seed=1).batch()
    before = model.loss(held_out).item()
    train(model, lambda: model.loss(examples.batch()), 10, tmp_path / "state.pt", most_steps=8)
    assert model.loss(held_out).item() < before - 0.5

    export(model, tmp_path / "weights.npz")
    with np.load(tmp_path / "weights.npz") as stored:
        assert {name: stored[name].shape for name in stored} == {
            name: values.shape for name, values in weights().items()
        }


def test_a_crop_at_a_higher_rate_keeps_its_pitch_and_gains_highs():
    time = np.arange(80_000) / 16_000
    tones = np.sin(2 * np.pi * 500 * time) + 0.2 * np.sin(2 * np.pi * 5000 * time)
    clip, cropper = Clip(tones[:, np.newaxis], 16_000), Cropper(48_000, 3, np.random.default_rng(0))
    # A second long, so a bin is a hertz.
    spectra = np.abs(
        np.fft.rfft([cropper.crop([clip], 1)[0] * np.hanning(48_000) for _ in range(15)])
    )
    assert np.median(spectra.argmax(axis=1)) == pytest.approx(500, rel=0.1)
    assert np.median(spectra[:, 9000:].max(axis=1) / spectra.max(axis=1)) > 0.003


@pytest.mark.parametrize("codec", CODECS)
@pytest.mark.parametrize("rate", [16_000, 32_000])
def test_a_coded_example_is_noisy_but_not_late(codec, rate):
    speech = syllables(0.5, rate)[:, 0]
    noise = np.linalg.norm(coded(speech, codec, 48_000, rate) - speech) / np.linalg.norm(speech)
    assert 0.001 < noise < 0.2


@pytest.mark.parametrize("seed", range(4))
def test_a_blurred_example_frees_its_clipped_samples_and_keeps_the_quiet_ones(seed):
    clean = 3 * syllables(1, 16_000).T[np.newaxis]
    flat, rng = np.clip(clean, -1, 1), np.random.default_rng(seed)
    _, y = blurred(clean, flat, rng.normal(size=clean.shape), 16_000, rng)
    bounds = detected_bounds(y, flat, np.ones((2, 1, 1, 1)), 16_000)
    free = bounds.lower < bounds.upper
    assert free[np.abs(clean) > 1.2].mean() > 0.6
    assert free[np.abs(clean) < 0.4].mean() < 0.1
