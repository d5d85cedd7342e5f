"""The command that trains the network."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
import torch
from torch.utils.data import DataLoader, IterableDataset

from spade_core.solvers.shrinkage_network import WEIGHTS
from training.corpus import Clip, clips
from training.loop import export, load, train
from training.shrinkage.batch import Batch
from training.shrinkage.chained import Chained
from training.shrinkage.crops import steadied
from training.shrinkage.examples import Examples
from training.shrinkage.model import Solver

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_FILE = click.Path(dir_okay=False, path_type=Path)
_MUON_RATE, _ADAM_RATE = 3e-3, 2e-3
# The full rates would undo much of what trained weights know.
_PACE_OF_TRAINED_WEIGHTS = 0.35
_SPEECH_CLIP_SECONDS, _MUSIC_CLIP_SECONDS = 8, 4
_CHAINED_SHARE, _FIRST_RECORDINGS = 0.55, 150


@dataclass(frozen=True)
class _Lessons(IterableDataset[Batch]):
    speech: list[Clip]
    music: list[Clip]
    noise: list[Clip]
    seed: int

    def __iter__(self) -> Iterator[Batch]:
        clean = Examples(self.speech, self.music, self.noise, self.seed)
        chained = Chained(self.speech, self.music, self.seed + 1, _FIRST_RECORDINGS)
        random = np.random.default_rng(self.seed + 2)
        while True:
            yield (chained if random.random() < _CHAINED_SHARE else clean).batch()


def fit(
    speech: list[Clip],
    music: list[Clip],
    noise: list[Clip],
    minutes: float,
    seed: int,
    checkpoint: Path,
    start: Path | None = None,
    bfloat16: bool = False,
) -> Solver:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    solver = Solver(bfloat16)
    # A second process makes the examples, which takes a third as long as learning from them.
    lessons = _Lessons(speech, music, noise, seed)
    batches = iter(DataLoader(lessons, None, num_workers=1, collate_fn=copy, prefetch_factor=32))
    if start:
        load(solver, start)
    pace = _PACE_OF_TRAINED_WEIGHTS if start else 1
    train(
        solver,
        lambda: solver.loss(next(batches)),
        minutes,
        checkpoint,
        muon_rate=pace * _MUON_RATE,
        adam_rate=pace * _ADAM_RATE,
        precision=torch.bfloat16 if bfloat16 else torch.float32,
    )
    return solver


@click.command()
@click.option("--speech", type=_FOLDER, required=True, help="Clean speech.")
@click.option("--music", type=_FOLDER, required=True, help="Clean music.")
@click.option("--noise", type=_FOLDER, required=True, help="Sounds to mix in now and then.")
@click.option("--minutes", default=40.0, show_default=True, help="The CPU time to train for.")
@click.option("--seed", default=0, show_default=True)
@click.option(
    "--checkpoint", type=_FILE, default="shrinkage.pt", help="Goes on from it if it exists."
)
@click.option("--start", type=_FILE, help="Weights to start from, in place of random ones.")
@click.option(
    "--output", type=_FILE, default=WEIGHTS, help="By default, the weights in spade_core."
)
@click.option("--bfloat16", is_flag=True, help="A fifth quicker where the CPU has it.")
def main(
    speech: Path,
    music: Path,
    noise: Path,
    minutes: float,
    seed: int,
    checkpoint: Path,
    start: Path | None,
    output: Path,
    bfloat16: bool,
) -> None:
    """Train the network of the `learned` method on folders of audio."""
    spoken = list(clips([speech], _SPEECH_CLIP_SECONDS))
    solver = fit(
        spoken + [steadied(clip) for clip in spoken],
        list(clips([music], _MUSIC_CLIP_SECONDS, most_of_a_file=16)),
        list(clips([noise], _MUSIC_CLIP_SECONDS, most_of_a_file=4)),
        minutes,
        seed,
        checkpoint,
        start,
        bfloat16,
    )
    export(solver, output)


if __name__ == "__main__":
    main()
