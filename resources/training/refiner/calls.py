"""Simulated calls, as detection and the default repair leave them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spade_core.detection.locating.network import NARROWBAND
from spade_core.detection.marking import find_clipping
from spade_core.detection.undoing.chain import Chain as WayBack
from spade_core.detection.undoing.resampling import PHONE_RATE
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import Floats
from spade_core.settings.methods import make_settings
from spade_core.settings.overrides import Overrides
from spade_core.solvers.refiner import marks_of
from training.corpus import Clip
from training.detector.chains import Chain
from training.detector.sources import source

_SECONDS, _SYNTHESISED_SHARE = 2.5, 0.02
_SENSITIVITIES = 50, 50, 60


class Call(NamedTuple):
    """`rows` are the wave before its filter, its repair, its marks, and what the recording lost."""

    rows: Floats
    filter_weights: Floats


def calls(groups: Sequence[Sequence[Clip]], seed: int) -> Iterator[Call]:
    """Only those that are found behind a filter with no turns, with marks that are a guess."""
    random = np.random.default_rng(seed)
    while True:
        chain = Chain.for_network(NARROWBAND, random, repaired_share=0)
        # Sound that clipped at a telephone's own rate is the easier kind, and needs fewer lessons.
        if chain.rate == PHONE_RATE and random.random() < 0.5:
            continue
        draw = source(groups, chain.rate, round(_SECONDS * chain.rate), random, _SYNTHESISED_SHARE)
        (recorded, truth), _ = chain.with_truth(draw)
        overrides = Overrides(sensitivity=float(random.choice(_SENSITIVITIES)))
        samples = recorded[:, np.newaxis].astype(np.float32)
        found = find_clipping(samples, overrides, rate=PHONE_RATE, jobs=1).source
        undone = found.chain.filters[0] if found and isinstance(found.chain, WayBack) else None
        if found and undone and not undone.turns:
            flat = Damaged(found.samples, PHONE_RATE, found.clipping)
            y, gamma = flat.excerpt(0, 0, len(samples))
            if gamma.chances is not None and (marks := marks_of(gamma)).any():
                x = repair(flat, make_settings(), jobs=1).patch.applied(flat.samples)[:, 0]
                yield Call(np.array([y, x, marks, truth - recorded], np.float32), undone.weights)
