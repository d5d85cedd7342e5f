"""What a batch has done so far, kept in its output folder so that another run can go on."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

VERSION = 1
NAME = ".spade-batch.jsonl"


class Journal:
    """A line of JSON for each finished file. A line that a kill cut short is passed over."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._entries: dict[str, dict[str, Any]] = {}
        with suppress(OSError), (folder / NAME).open("rb") as file:
            for line in file:
                with suppress(ValueError, TypeError, KeyError):
                    entry = json.loads(line)
                    if entry["version"] == VERSION and isinstance(entry["details"], dict):
                        self._entries[entry["source"]] = entry

    def owners(self) -> dict[str, str]:
        """The source of each output that is still there, by its name in lower case."""
        return {
            entry["name"].casefold(): source
            for source, entry in self._entries.items()
            if isinstance(entry.get("name"), str) and os.path.isfile(self._folder / entry["name"])
        }

    def finished(self, source: Path, name: Path, how: object) -> dict[str, Any] | None:
        """The details of an earlier run, if the source, the settings and the output still hold."""
        entry = self._entries.get(os.path.realpath(source))
        if entry is None or entry.get("stamp") != _stamp(source, how):
            return None
        whole = entry.get("name") == name.as_posix() and os.path.isfile(self._folder / name)
        return entry["details"] if whole or entry.get("name") is None else None

    def add(self, source: Path, name: Path | None, how: object, details: dict[str, Any]) -> None:
        entry = {
            "version": VERSION,
            "source": os.path.realpath(source),
            "stamp": _stamp(source, how),
            "name": name and name.as_posix(),
            "details": details,
        }
        # The repair is safe on disk. Without its line, another run only finds it in the way.
        with suppress(OSError), (self._folder / NAME).open("a", encoding="ascii") as file:
            file.write(f"\n{json.dumps(entry)}")


def _stamp(source: Path, how: object) -> list[object] | None:
    try:
        status = source.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns, json.dumps(how, sort_keys=True)]
