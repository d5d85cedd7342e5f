"""Write a file whole or not at all, and tables that spreadsheets read as they are meant."""

import csv
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from spade_core.basics.errors import AudioFileError

# Wherever a cell can begin. A spreadsheet that splits on semicolons or tabs sees no quotes in
# the middle of a line, and so begins one inside our text, after such a separator or a line end.
_FORMULA_START = re.compile(r"""^(?=[\t\r])|(?:^|(?<=[;\t\n]))(?=(?:[^\S\t\r\n]|")*[=+\-@])""")


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return False


def require_writable(path: Path) -> None:
    with _temporary_beside(path):
        pass


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to fill. It takes the place of `path` once the block has ended without an error."""
    with _temporary_beside(path) as (file, name):
        yield file
        file.flush()
        os.fsync(file.fileno())
        if not name.exists():
            _give_name(file, name)
        file.close()
        target = path.resolve()
        if target.exists():
            shutil.copymode(target, name)
        name.replace(target)


def start_storing(file: BinaryIO) -> None:
    """Have the disk begin on what is written so far, so that `replacing` waits for less."""
    # Linux takes this advice as a call to write the pages out, and does not wait for them.
    if sys.platform == "linux":
        with suppress(OSError):
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextmanager
def _temporary_beside(path: Path) -> Iterator[tuple[BinaryIO, Path]]:
    """An open file and a name for it, which is removed if it is still there after.

    Where the system can, the file gets the name only once it is whole, so a kill leaves nothing.
    """
    try:
        if path.is_dir():
            raise AudioFileError(f"{path} is a folder. Choose another name.")
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise AudioFileError(f"{path} is write-protected, or no file. Choose another name.")
        name = path.resolve().with_name(f".spade-{secrets.token_hex(6)}.part")
        try:
            with _nameless_file(name.parent) or name.open("x+b") as file:
                yield file, name
        finally:
            name.unlink(missing_ok=True)
    except FileNotFoundError:
        raise AudioFileError(
            f"{path} cannot be written: the folder {path.parent} does not exist or takes no new "
            "files. Create it, or choose another."
        ) from None
    except OSError as error:
        raise AudioFileError(
            f"{path} cannot be written: {error.strerror}. "
            "Choose another format, or a folder that you may write to on a disk with room."
        ) from None


def _nameless_file(folder: Path) -> BinaryIO | None:
    if sys.platform == "linux":
        with suppress(OSError):
            return open(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    return None


def _give_name(file: BinaryIO, name: Path) -> None:
    try:
        # Only with a descriptor for the folder does Python follow the link, and it is then unused.
        os.link(f"/proc/self/fd/{file.fileno()}", name, src_dir_fd=file.fileno())
    except OSError:
        file.seek(0)
        with name.open("xb") as named:
            shutil.copyfileobj(file, named)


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
    with replacing(path) as file:
        # Without the mark, Excel takes the text for the system's code page.
        file.write(csv_text(rows).encode("utf-8-sig", "backslashreplace"))


def _inert(value: object) -> object:
    if not isinstance(value, str):
        return value
    # The writer quotes only the line ends that it uses itself.
    return _FORMULA_START.sub("'", value.replace("\r", "\r\n").replace("\r\n\n", "\r\n"))
