"""Repair an excerpt several times, and average the results."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spade_core.pipeline.excerpt import Excerpt
from spade_core.pipeline.kinks import share_to_keep
from spade_core.pipeline.work import Choice, Monitor
from spade_core.samples.arrays import Floats, Positions
from spade_core.samples.bounds import Bounds
from spade_core.solvers import learned, low_rank
from spade_core.solvers.warp import Warp, WarpedRepair

# A run that settles within this share of its iterations leaves the others nothing to add.
_CERTAIN = 0.7
# How far the low-rank runs differ, in dB of their repair. Under the first they are certain too.
# The network errs by more than the next, and gets its full weight only from the last on.
_IDENTICAL, _DOUBTS = -45, (-38, -20)
# As a share of the length of its top.
_FLANK = 0.25


class Run(NamedTuple):
    """With `glide_ms` it follows the pitch of the runs before it, as seen in blocks that long."""

    recipe: low_rank.Recipe | learned.Recipe
    weight: float = 1.0
    glide_ms: float | None = None

    @property
    def method(self) -> str:
        return "learned" if isinstance(self.recipe, learned.Recipe) else "low-rank"


class Blend(NamedTuple):
    """The runs to average. The mean moves outwards by `lift` times their standard deviation.

    Where the runs disagree, the truth is more often beyond their mean: the level cuts off the
    other side. A low-rank `finish` goes on from there, and its weight is its share in the result.
    """

    runs: list[Run]
    lift: float = 0.0
    finish: Run | None = None

    @property
    def iterations(self) -> int:
        return sum(run.recipe.iterations for run in (*self.runs, self.finish) if run)


def blended(excerpt: Excerpt, blend: Blend, observe: low_rank.Observer, monitor: Monitor) -> Floats:
    """The change that the runs make between them. The `monitor` learns which were needed."""
    y, gamma, at = excerpt.y, excerpt.gamma, np.flatnonzero(excerpt.unknown)
    made: list[tuple[Run, int]] = []
    change, warps = np.zeros_like(y), dict[float, Warp]()

    def change_by(run: Run, start: Floats | None = None) -> Floats:
        monitor.history = []
        wanted = excerpt.unknown_frames(run.recipe.length // 2)
        if run.glide_ms is None:
            x = _solved(run, y, gamma, wanted, observe, start)
        else:
            guide = y + change
            if run.glide_ms not in warps:
                warps[run.glide_ms] = Warp.following(guide, excerpt.rate, run.glide_ms)
            warped = WarpedRepair(warps[run.glide_ms], y, gamma, guide)
            x = _solved_warped(run, warped, wanted, observe)
        made.append((run, len(monitor.history)))
        return _calmed(x - y, excerpt, run.recipe.length).take(at)

    changes, classical, doubt, certain = [], list[Floats](), math.inf, False
    for run in blend.runs:
        if run.method == "learned" and doubt <= _DOUBTS[0]:
            continue
        changes.append(change_by(run))
        if run.method == "low-rank":
            classical.append(changes[-1])
            doubt = _doubt(classical)
        trust = {"low-rank": 1, "learned": np.interp(doubt, _DOUBTS, (0, 1))}
        weights = np.array([run.weight * trust[run.method] for run, _ in made], np.float32)
        mean = np.average(changes, 0, weights)
        change.put(at, mean)
        iterations = run.recipe.iterations
        soon = min(_CERTAIN * iterations + low_rank.SETTLING_ITERATIONS, iterations)
        if certain := len(monitor.history) < soon or doubt < _IDENTICAL:
            break
    spread = np.sqrt(np.average((changes - mean) ** 2, 0, weights))
    outwards = np.isinf(gamma.upper.take(at)) * 1.0 - np.isinf(gamma.lower.take(at))
    change.put(at, mean + blend.lift * outwards * spread)
    if blend.finish and not certain:
        share = blend.finish.weight
        change.put(at, (1 - share) * change.take(at) + share * change_by(blend.finish, y + change))
    sides = np.zeros(y.shape, np.int8)
    sides.put(at, outwards)
    for row, own, side in zip(change, y, sides, strict=True):
        np.multiply(row, share_to_keep(own, row, side), out=row, where=side != 0)
    monitor.choice = Choice(
        tuple(1000 * run.recipe.length / excerpt.rate for run, _ in made),
        sum(iterations for _, iterations in made),
        any(run.recipe.joint for run, _ in made),
        tuple(run.method for run, _ in made),
    )
    return change


def _solved(
    run: Run,
    y: Floats,
    gamma: Bounds,
    wanted: Positions,
    observe: low_rank.Observer,
    start: Floats | None,
) -> Floats:
    if isinstance(run.recipe, learned.Recipe):
        return learned.solve(y, gamma, wanted, run.recipe, observe)
    return low_rank.solve(y, gamma, wanted, run.recipe, observe, start)


def _solved_warped(
    run: Run, warped: WarpedRepair, wanted: Positions, observe: low_rank.Observer
) -> Floats:
    def observe_unwarped(signal: Callable[[], Floats], residual: float, k: int) -> None:
        observe(lambda: warped.unwarped(signal()), residual, k)

    ticks = warped.ticks(wanted)
    return warped.unwarped(_solved(run, warped.y, warped.gamma, ticks, observe_unwarped, None))


def _doubt(changes: list[Floats]) -> float:
    """How far the `changes` differ, in dB of their mean. One alone proves nothing."""
    if len(changes) < 2:
        return math.inf
    variance, size = np.var(changes, 0, ddof=1).sum(), np.square(np.mean(changes, 0)).sum()
    return 10 * math.log10((float(variance) + 1e-30) / (float(size) + 1e-30))


def _calmed(change: Floats, excerpt: Excerpt, length: int) -> Floats:
    """Scale down the repair of any plateau longer than a block: it is a guess, and rings."""
    for row, y, mask in zip(change, excerpt.y, excerpt.unknown, strict=True):
        runs = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in runs[runs[:, 1] - runs[:, 0] > length]:
            row[start:stop] *= length / (stop - start)
        for way in (1, -1):
            _keep_under_its_flank(*(part[excerpt.inside][::way] for part in (row, y, mask)))
    return change


def _keep_under_its_flank(change: Floats, y: Floats, unknown: np.ndarray) -> None:
    """A top at the very start has one flank to go by, and rises no higher than that points."""
    top = int(unknown.argmin())
    if flank := min(math.ceil(_FLANK * top), len(y) - 1 - top):
        most = top / flank * np.abs(y[top : top + flank + 1] - y[top - 1]).max()
        if (rise := np.abs(change[:top]).max()) > most:
            change[:top] *= most / rise
