"""The learned solver is its plain definition in PyTorch, and training improves it."""

from functools import partial

import numpy as np
import pytest
from signals import RATE, melody, syllables

from spade_core.basics.weights import read_weights
from spade_core.samples.bounds import Bounds
from spade_core.solvers import learned
from spade_core.solvers.plateaus import ripple_of
from spade_core.solvers.shrinkage_network import WEIGHTS, weights
from spade_core.solvers.stereo import principal_axes

torch = pytest.importorskip("torch", reason="PyTorch comes with the extra `training`")

from training.corpus import Clip  # noqa: E402
from training.loop import export, load, train  # noqa: E402
from training.shrinkage.batch import Batch  # noqa: E402
from training.shrinkage.chained import Chained  # noqa: E402
from training.shrinkage.crops import Cropper  # noqa: E402
from training.shrinkage.examples import Examples  # noqa: E402
from training.shrinkage.model import Solver  # noqa: E402


@pytest.mark.parametrize(
    ("channels", "length", "ripple", "oversampling", "doubtful"),
    [
        (1, 512, 0, 1, False),
        (2, 768, 0, 1, False),
        (1, 768, 0.02, 1, False),
        (1, 768, 0.02, 1, True),
        (2, 1024, 0, 2, False),
        (1, 1536, 0, 3, False),
    ],
)
def test_the_shipped_solver_equals_its_definition(channels, length, ripple, oversampling, doubtful):
    frames = 6 * length
    sound = (melody(2) if channels > 1 else syllables(2))[:frames].T
    # The definition's blocks wrap around, so the first and the last must hold no clipping.
    clean = 5 * sound * np.pad(np.hanning(frames - 2 * length), length).astype(np.float32)
    y = np.clip(clean, -1, 1)
    lower, upper = np.where(y == -1, -np.inf, y), np.where(y == 1, np.inf, y)
    # The ripple leaves the median height at 1, which the definition takes for granted.
    y.flat[np.flatnonzero(y == 1)[::3]] += ripple
    gamma = Bounds(lower, upper)
    chances = np.random.default_rng(0).random(y.shape, np.float32) if doubtful else None

    model = Solver()
    load(model, WEIGHTS)
    parts = clean - y, y, lower, upper, principal_axes(y), np.float32(ripple_of(y, gamma))
    batch = Batch(*(part[np.newaxis] for part in parts), length, oversampling)
    padded = partial(np.pad, pad_width=((0, 0), (0, length // 2)))
    if doubtful:
        batch, chances = batch._replace(chances=chances[np.newaxis]), padded(chances)
    plain = model(batch)[0].detach().numpy()

    y, lower, upper = map(padded, (y, lower, upper))
    recipe = learned.Recipe(length, oversampling, joint=True)
    solved = learned.solve(y, Bounds(lower, upper, chances), np.arange(y.shape[1]), recipe)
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
    made = read_weights(tmp_path / "weights.npz")
    assert {name: values.shape for name, values in made.items()} == {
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


@pytest.mark.parametrize("seed", range(2))
def test_a_chained_example_has_lost_its_peaks_where_it_is_marked(seed):
    speech, music = [Clip(syllables(4), RATE)], [Clip(melody(4), RATE)]
    batch = Chained(speech, music, seed, first_recordings=2).batch()
    outwards = np.isinf(batch.upper) * 1.0 - np.isinf(batch.lower)
    sure = (outwards != 0) & (batch.chances > 0.5)
    assert np.median(np.abs(batch.y[sure])) == pytest.approx(1, abs=0.3)
    marks = np.fft.rfft(outwards * batch.chances) * batch.response
    likeness = np.fft.irfft(marks.conj() * np.fft.rfft(batch.lost)).sum(axis=(0, 1))
    assert likeness[0] > 0.9 * likeness.max()
