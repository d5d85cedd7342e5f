"""Where `restore` puts its results, so that nothing is lost."""

import os
from collections.abc import Sequence
from pathlib import Path

import click

from spade_core.audio.write import FORMATS, output_format
from spade_core.errors import AudioFileError, SettingsError
from spade_core.files import same_file


def output_paths(files: Sequence[Path], output: Path, into_folder: bool, level: str) -> list[Path]:
    """A distinct output for each input."""
    if not into_folder:
        output_format(output, level)
        return [output]
    if output.suffix.lower() in FORMATS and not os.path.isdir(output):
        raise SettingsError(f"Several inputs cannot go into the one file {output}. Give a folder.")
    sources: dict[str, Path] = {}
    targets = []
    for source in files:
        suffix = source.suffix.lower()
        keeps_format = suffix == ".wav" or (suffix in FORMATS and level == "fit")
        target = output / (source.name if keeps_format else f"{source.stem}.wav")
        # Windows and macOS take names that differ only in case for the same file.
        name = target.name.casefold()
        if name in sources:
            raise SettingsError(
                f"{sources[name]} and {source} would both be saved as {target}. "
                "Rename one, or restore them into separate folders."
            )
        sources[name] = source
        targets.append(target)
    return targets


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise click.ClickException(
            f"The folder {folder} cannot be made: {error.strerror}. Choose another."
        ) from None


def require_free(source: Path, target: Path) -> None:
    if same_file(source, target):
        raise AudioFileError(
            f"{target} is the input itself. Choose another output, or add --overwrite."
        )
    if os.path.isfile(target):
        raise AudioFileError(f"{target} exists. Choose another output, or add --overwrite.")
