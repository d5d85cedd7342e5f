"""The shipped refiner is its plain definition, and training improves it."""

from functools import cache
from itertools import islice

import numpy as np
import pytest
from signals import syllables

from spade_core.basics.weights import read_weights
from spade_core.solvers.refiner import WEIGHTS, answer

torch = pytest.importorskip("torch", reason="PyTorch comes with the extra `training`")

from training.corpus import Clip  # noqa: E402
from training.loop import export, load, train  # noqa: E402
from training.refiner.calls import calls  # noqa: E402
from training.refiner.lessons import Lessons, loss  # noqa: E402
from training.refiner.model import Refiner  # noqa: E402


@cache
def some_calls():
    return list(islice(calls([[Clip(syllables(3, 16_000), 16_000)]], seed=0), 2))


def test_the_shipped_network_equals_its_definition():
    model, features = Refiner(), Lessons(some_calls(), seed=0).batch()[0]
    load(model, WEIGHTS)
    defined = model(features).detach().numpy()
    np.testing.assert_allclose([answer(one) for one in features.numpy()], defined, atol=1e-3)


def test_a_few_steps_lower_the_loss_and_the_weights_are_stored_as_they_are_read(tmp_path):
    torch.manual_seed(0)
    model, lessons = Refiner(), Lessons(some_calls(), seed=0)
    held_out = Lessons(some_calls(), seed=1).batch()
    before = loss(model, held_out).item()
    train(model, lambda: loss(model, lessons.batch()), 60, tmp_path / "state.pt", most_steps=12)
    assert loss(model, held_out).item() < before - 0.1

    export(model, tmp_path / "weights.npz")
    made, shipped = read_weights(tmp_path / "weights.npz"), read_weights(WEIGHTS)
    assert {name: one.shape for name, one in made.items()} == {
        name: one.shape for name, one in shipped.items()
    }
