from functools import partial
from pathlib import Path

import click
import torch

from spade_core.detection.locating.network import NARROWBAND, WIDEBAND
from training.detector.lessons import Lessons
from training.detector.model import Detector
from training.detector.sources import groups_in
from training.loop import export, load, train

_FIRST_EXAMPLES = 1000


@click.command()
@click.argument("folders", nargs=-1, required=True, type=click.Path(True, path_type=Path))
@click.option("-o", "--output", required=True, type=Path, help="The .npz file for the weights.")
@click.option("--checkpoint", required=True, type=Path, help="Training goes on from this file.")
@click.option("--minutes", default=55.0, help="The CPU time to train for.")
@click.option("--seed", default=0)
@click.option("--start", type=Path, help="Weights to start from, in place of random ones.")
@click.option("--narrowband", is_flag=True, help="Train the network for a telephone's rate.")
@click.option("--bfloat16", is_flag=True, help="Twice as quick where the CPU has it. Needs g++.")
def main(
    folders: list[Path],
    output: Path,
    checkpoint: Path,
    minutes: float,
    seed: int,
    start: Path | None,
    narrowband: bool,
    bfloat16: bool,
) -> None:
    """Train on the clean audio in FOLDERS. Each folder is drawn from equally often."""
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    groups = groups_in(folders)
    click.echo(f"Clips in each folder: {[len(group) for group in groups]}", err=True)
    model = Detector()
    if start:
        load(model, start)
    network = NARROWBAND if narrowband else WIDEBAND
    run = torch.autocast("cpu")(torch.compile(model)) if bfloat16 else model
    train(
        model,
        partial(Lessons(groups, network, seed, _FIRST_EXAMPLES).loss, run),
        minutes,
        checkpoint,
        muon_rate=2e-3,
        adam_rate=1e-3,
        decay=0.05,
        precision=torch.bfloat16 if bfloat16 else torch.float32,
    )
    export(model, output)


main()
