"""`spade-declip`: results on standard output, progress and messages on standard error."""

import atexit
import gc
import io
import sys

import click

from spade_core.cli.bench import bench
from spade_core.cli.detect import detect
from spade_core.cli.restore import restore

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@click.group(
    commands=[restore, detect, bench], context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(package_name="spade-declipper")
def commands() -> None:
    """Repair clipped recordings.

    The exit status is 0 on success, 1 where a file failed, and 2 for a wrong call.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A file name or a "Δ" that the terminal cannot show is no reason to fail.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Otherwise the last collections walk all that NumPy and the other libraries hold, only to exit.
    atexit.register(gc.freeze)
    # Nor is there much to collect while they load.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # Click would expand every argument on Windows. `wildcards` does it for the inputs alone.
    commands(prog_name="spade-declip", windows_expand_args=False)
