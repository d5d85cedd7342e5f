"""Keep the machine code on disk, so that it is compiled once.

One file serves an installation on one kind of processor, and an update overwrites it.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import llvmlite

from spade_core.basics.errors import DeclipError
from spade_core.basics.files import replacing
from spade_core.kernels.linking import MachineCode, Parameter, Signature, processor

_PACKAGE = Path(__file__).parent


def kept() -> MachineCode | None:
    """A file that is damaged, or from other source, is passed over."""
    for path in _paths():
        with suppress(OSError):
            seal, _, body = path.read_bytes().partition(b"\n")
            if seal == _seal(body):
                listed, _, object_file = body.partition(b"\n")
                signatures = [
                    Signature(module, name, symbol, [Parameter(*one) for one in taken], returns)
                    for module, name, symbol, taken, returns in json.loads(listed)
                ]
                return MachineCode(object_file, signatures)
    return None


def keep(code: MachineCode) -> None:
    """In the first folder that takes it, if any does."""
    body = json.dumps(code.signatures).encode() + b"\n" + code.object_file
    for path in _paths():
        with suppress(OSError, DeclipError):
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as file:
                file.write(_seal(body) + b"\n" + body)
            return


def _paths() -> Iterator[Path]:
    # A home folder may be shared by computers, and by environments.
    name = f"{zlib.crc32(ascii([_PACKAGE, processor()]).encode()):08x}.kernels"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, name)
        return
    yield _PACKAGE / "__pycache__" / name
    from platformdirs import user_cache_path

    yield user_cache_path("spade-declipper", appauthor=False) / name


def _seal(body: bytes) -> bytes:
    """It is the format's version too, as this file is among the sources."""
    sources = map(Path.read_bytes, sorted(_PACKAGE.rglob("*.py")))
    made_for = ascii([llvmlite.__version__, object.__basicsize__, processor()]).encode()
    return hashlib.sha256(b"".join([made_for, *sources, body])).hexdigest().encode()
