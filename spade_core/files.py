"""Write a file whole or not at all, and tables that spreadsheets read as they are meant."""

import csv
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from spade_core.errors import AudioFileError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return False


@contextmanager
def temporary_beside(path: Path) -> Iterator[Path]:
    """A new empty file that can be renamed to `path`. It is removed if it is still there after."""
    try:
        if path.is_dir():
            raise AudioFileError(f"{path} is a folder. Choose another name.")
        if path.exists() and not os.access(path, os.W_OK):
            raise AudioFileError(f"{path} is write-protected. Choose another name.")
        temporary = path.resolve().with_name(f".spade-{secrets.token_hex(6)}.part")
        temporary.touch(exist_ok=False)
        try:
            yield temporary
        finally:
            temporary.unlink(missing_ok=True)
    except FileNotFoundError:
        raise AudioFileError(
            f"{path} cannot be written: the folder {path.parent} does not exist or takes no new "
            "files. Create it, or choose another."
        ) from None
    except OSError as error:
        raise AudioFileError(
            f"{path} cannot be written: {error.strerror}. "
            "Choose a folder that you may write to, on a disk with room."
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to fill. It takes the place of `path` once the block has ended without an error."""
    with temporary_beside(path) as temporary:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        target = path.resolve()
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def csv_text(rows: Iterable[Mapping[str, object]]) -> str:
    """A table with a column for every key. Text that starts like a formula gets an apostrophe."""
    rows = list(rows)
    text = io.StringIO()
    columns = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({name: _inert(value) for name, value in row.items()})
    return text.getvalue()


def write_csv(path: Path, rows: Iterable[Mapping[str, object]]) -> None:
    with replacing(path) as temporary:
        # Without the mark, Excel takes the text for the system's code page.
        temporary.write_bytes(csv_text(rows).encode("utf-8-sig", "backslashreplace"))


def _inert(value: object) -> object:
    if not isinstance(value, str):
        return value
    risky = value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    # The writer quotes only the line ends that it uses itself.
    return ("'" * risky + value).replace("\r", "\r\n").replace("\r\n\n", "\r\n")
