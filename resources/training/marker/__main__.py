from itertools import islice
from pathlib import Path

import click
import numpy as np
import torch
from tqdm import tqdm

from spade_core.basics.files import replacing
from training.detector.sources import groups_in
from training.loop import export
from training.marker.cases import cases
from training.marker.model import fit


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(True, path_type=Path))
@click.option("-o", "--output", required=True, type=Path, help="The .npz file for the weights.")
@click.option("--checkpoint", required=True, type=Path, help="A folder for the cases so far.")
@click.option("--cases", "count", default=3000)
@click.option("--steps", default=60_000)
@click.option("--seed", default=0)
def main(
    folders: list[Path], output: Path, checkpoint: Path, count: int, steps: int, seed: int
) -> None:
    """Train on the clean audio in FOLDERS, as the shipped detector and proof see it."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    checkpoint.mkdir(parents=True, exist_ok=True)
    tables = [np.load(path) for path in sorted(checkpoint.glob("*.npy"))]
    if (made := len(tables)) < count:
        more = islice(cases(groups_in(folders), seed + made), count - made)
        for table in tqdm(more, total=count, initial=made, mininterval=10):
            with replacing(checkpoint / f"{len(tables):06}.npy") as file:
                np.save(file, table)
            tables.append(table)
    export(fit(np.vstack(tables), steps), output)


main()
