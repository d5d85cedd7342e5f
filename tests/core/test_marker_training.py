"""The shipped marker is its plain definition, and training improves it."""

from itertools import islice

import numpy as np
import pytest
from signals import melody, syllables

from spade_core.detection.locating import marker

torch = pytest.importorskip("torch", reason="PyTorch comes with the extra `training`")

from training.corpus import Clip  # noqa: E402
from training.loop import load  # noqa: E402
from training.marker import model  # noqa: E402
from training.marker.cases import cases  # noqa: E402

GROUPS = [[Clip(melody(3, 16_000), 16_000), Clip(syllables(3, 16_000), 16_000)]]
CHANNEL_HINTS = 7


@pytest.fixture(scope="module")
def tables():
    return [table.astype(np.float32) for table in islice(cases(GROUPS, seed=0), 8)]


def judged(table):
    return marker.judged(table[0, :CHANNEL_HINTS], table[:, CHANNEL_HINTS:-1].T)


def test_the_shipped_marker_equals_its_definition(tables):
    # The last panel of samples is not full.
    table = tables[0][: len(tables[0]) // 2 * 2 - 1]
    plain = model.network(table.shape[1] - 1)
    load(plain, marker.WEIGHTS)
    defined = plain(torch.tensor(table[:, :-1])).sigmoid()[:, 0].detach().numpy()
    np.testing.assert_allclose(judged(table), defined, atol=1e-4)


def test_the_cases_suit_the_shipped_weights(tables):
    chances, clipped = np.concatenate([judged(one) for one in tables]), np.vstack(tables)[:, -1]
    assert np.mean((chances - clipped) ** 2) < 0.5 * clipped.var()


def test_a_few_steps_lower_the_error(tables):
    torch.manual_seed(0)
    rows = np.random.default_rng(0).permutation(np.vstack(tables))
    taught, unseen = np.array_split(rows, 2)
    chances = model.fit(taught, steps=100)(torch.tensor(unseen[:, :-1])).sigmoid()[:, 0]
    assert np.mean((chances.detach().numpy() - unseen[:, -1]) ** 2) < 0.5 * unseen[:, -1].var()
