"""Memory, time and responsiveness with an hour of 48 kHz stereo, 2 % of it clipped.

Linux only. It needs 5 GB of temporary files and a display, as under `xvfb-run`.
"""

import itertools
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

sys.path.insert(0, str(Path(__file__).parents[1]))
from chains import butterworth
from signals import melody

RATE = 48_000


def untouched(minute):
    return minute


def low_cut(minute):
    return 0.4 * butterworth(minute, RATE, 2, 80, "highpass")


def turned_down(minute):
    return 0.3 * minute


THREE_PARTS = untouched, low_cut, turned_down


def write_recording(path, minutes, chains=(untouched,)):
    """In each minute, six seconds are loud enough to clip a fifth of their samples.

    An equal part of the recording then goes through each of the `chains`.
    """
    music = melody(6, RATE)
    loud = np.clip(music / np.quantile(np.abs(music), 0.8), -1, 32767 / 32768)
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_16") as file:
        for chain in chains:
            minute = chain(np.vstack([loud, *[music] * 9]))
            for _ in range(minutes // len(chains)):
                file.write(minute)


def restore(path, preset):
    command = [sys.executable, "-m", "spade_core", "restore", path, "-o", path.with_stem("out")]
    started = time.perf_counter()
    process = subprocess.Popen([*command, "--preset", preset, "--overwrite"])
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    print(
        f"restore {path.stem}, {preset}: {time.perf_counter() - started:.1f} s, "
        f"{usage.ru_utime + usage.ru_stime:.1f} CPU-s, {usage.ru_maxrss / 1024:.0f} MB",
        flush=True,
    )


def use_window(path):
    from PySide6.QtCore import QEventLoop, QTimer
    from PySide6.QtWidgets import QApplication

    from spade_core.settings.methods import make_settings
    from spade_gui.app import prevent_stalls
    from spade_gui.model.session import Activity
    from spade_gui.window import MainWindow

    application, window = QApplication([]), MainWindow()
    window.show()
    session = window.session
    prevent_stalls()

    def wait(condition):
        """The longest time for which the window's thread could not run a timer."""
        loop, timer, ticks = QEventLoop(), QTimer(interval=5), [time.perf_counter()]
        timer.timeout.connect(
            lambda: (ticks.append(time.perf_counter()), condition() and loop.quit())
        )
        timer.start()
        loop.exec()
        return 1000 * np.diff(ticks).max()

    def watch(name, act):
        started = time.perf_counter()
        QTimer.singleShot(0, act)
        # It waits a little longer, to see the result drawn.
        idle_ticks = itertools.count()
        stall = wait(lambda: session.activity is Activity.IDLE and next(idle_ticks) > 20)
        print(
            f"{name}: {time.perf_counter() - started:.1f} s, longest stall {stall:.0f} ms",
            flush=True,
        )

    wait(window.isVisible)
    watch("open", lambda: window.files.open(path))
    for take in range(3):
        watch(
            f"take {take + 1}",
            lambda: window.repairs.repairing.declip(make_settings(preset="fast")),
        )
    watch(
        "save",
        lambda: window.saves.saving.save_sound(path.with_stem("out"), session.output.delivery),
    )
    wait(lambda: not window.monitor.match.runner.running)
    redraws = []
    for span in np.geomspace(session.viewport.frames, 20, 40):
        started = time.perf_counter()
        session.viewport.show(2 * RATE, span)
        application.processEvents()
        redraws.append(1000 * (time.perf_counter() - started))
    print(f"redraw: median {np.median(redraws):.0f} ms, longest {max(redraws):.0f} ms")
    print(f"window: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CONFIG_HOME"] = os.environ["XDG_DATA_HOME"] = folder
        short, hour = Path(folder, "6 minutes.wav"), Path(folder, "60 minutes.wav")
        write_recording(short, 6)
        write_recording(hour, 60)
        if "--window" not in sys.argv:
            for path, preset in ((short, "balanced"), (short, "fast"), (hour, "fast")):
                restore(path, preset)
            write_recording(joined := Path(folder, "three parts.wav"), 60, THREE_PARTS)
            restore(joined, "fast")
            joined.unlink()
        use_window(hour)
