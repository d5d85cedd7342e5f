from itertools import islice
from pathlib import Path

import click
import numpy as np
import torch
from tqdm import tqdm

from training.detector.sources import groups_in
from training.loop import export, load, train
from training.refiner.calls import Call, calls
from training.refiner.lessons import Lessons, loss
from training.refiner.model import Refiner

# A batch is small and its gradient noisy, so the usual rates would only stir the weights.
_MUON_RATE, _ADAM_RATE, _DECAY = 1.2e-3, 6e-4, 0.05


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(True, path_type=Path))
@click.option("-o", "--output", required=True, type=Path, help="The .npz file for the weights.")
@click.option("--checkpoint", required=True, type=Path, help="A folder for the work so far.")
@click.option("--start", type=Path, help="Weights to start from, in place of random ones.")
@click.option("--calls", "count", default=3000)
@click.option("--minutes", default=60.0, help="The CPU time to train for, once the calls are made.")
@click.option("--seed", default=0)
def main(
    folders: list[Path],
    output: Path,
    checkpoint: Path,
    start: Path | None,
    count: int,
    minutes: float,
    seed: int,
) -> None:
    """Train on calls made of the clean audio in FOLDERS, as the shipped models repair them."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    checkpoint.mkdir(parents=True, exist_ok=True)
    made = [_read(path) for path in sorted(checkpoint.glob("*.npz"))]
    if len(made) < count:
        more = islice(calls(groups_in(folders), seed + len(made)), count - len(made))
        for call in tqdm(more, total=count, initial=len(made), mininterval=10):
            _write(call, checkpoint / f"{len(made):05}.npz")
            made.append(call)
    model, lessons = Refiner(), Lessons(made, seed)
    if start:
        load(model, start)
    train(
        model,
        lambda: loss(model, lessons.batch()),
        minutes,
        checkpoint / "state.pt",
        muon_rate=_MUON_RATE,
        adam_rate=_ADAM_RATE,
        decay=_DECAY,
    )
    export(model, output)


def _read(path: Path) -> Call:
    with np.load(path, allow_pickle=False) as stored:
        return Call(**stored)


def _write(call: Call, path: Path) -> None:
    with path.with_suffix(".part").open("wb") as file:
        np.savez(file, **call._asdict())
    path.with_suffix(".part").replace(path)


main()
