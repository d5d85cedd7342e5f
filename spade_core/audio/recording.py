"""Audio as it came from a file."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from spade_core.arrays import Floats
from spade_core.files import same_file


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples of shape (frames, channels), in a float type that holds the file's exactly.

    `bits` is the file's integer depth, or None for float and lossy files. `notes` tell the user
    what was odd about the file.
    """

    samples: Floats = field(repr=False)
    rate: int
    bits: int | None = None
    path: Path | None = None
    notes: tuple[str, ...] = ()

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    def cut_short(self, path: Path, promised_seconds: float) -> "Recording":
        """The same audio, with a note that its file should have held more."""
        note = (
            f"{path} ends after {self.seconds:.1f} s of the {promised_seconds:.1f} s that its "
            f"header promises. The {self.seconds:.1f} s were loaded."
        )
        return replace(self, notes=(*self.notes, note))

    def is_stored_at(self, path: Path) -> bool:
        """Whether `path` names the file that this came from, by any route or link."""
        return self.path is not None and same_file(self.path, path)
