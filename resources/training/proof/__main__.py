from itertools import islice
from pathlib import Path

import click
import numpy as np
import torch
from tqdm import tqdm

from training.detector.sources import groups_in
from training.loop import export
from training.proof.cases import cases
from training.proof.model import fit

_CHECKPOINT_CASES = 200


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(True, path_type=Path))
@click.option("-o", "--output", required=True, type=Path, help="The .npz file for the weights.")
@click.option("--checkpoint", required=True, type=Path, help="A .npy file for the cases so far.")
@click.option("--cases", "count", default=12_000)
@click.option("--seed", default=0)
def main(folders: list[Path], output: Path, checkpoint: Path, count: int, seed: int) -> None:
    """Train on the clean audio in FOLDERS, as the shipped detector sees it."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    rows = list(np.load(checkpoint)) if checkpoint.exists() else []
    if len(rows) < count:
        more = islice(cases(groups_in(folders), seed + len(rows)), count - len(rows))
        for measures, clipped in tqdm(more, total=count, initial=len(rows), mininterval=10):
            rows.append(np.r_[measures, clipped])
            if len(rows) % _CHECKPOINT_CASES == 0:
                np.save(checkpoint, rows)
    table = np.array(rows, np.float32)
    export(fit(table[:, :-1], table[:, -1]), output)


main()
