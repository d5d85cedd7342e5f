"""The sounddevice stream. Opening one can take a while, so it is done in a job."""

from contextlib import suppress
from typing import Any

from spade_core.arrays import Floats
from spade_core.errors import DeclipError
from spade_gui.playback.mixer import Mixer

# The callback needs the GIL, and may have to wait for a redraw to let go of it.
_LATENCY_SECONDS = 0.15


class PlaybackError(DeclipError):
    """There is no way to play sound."""


def require_device() -> Any:
    """The sounddevice module, if it has an output to offer."""
    try:
        import sounddevice
    except Exception:  # OSError with no PortAudio; its own error where that cannot start.
        raise PlaybackError(
            "No playback: PortAudio is missing. Install it (libportaudio2), then restart."
        ) from None
    try:
        sounddevice.query_devices(kind="output")
    except (sounddevice.PortAudioError, ValueError):
        raise PlaybackError(
            "No playback: there is no sound device. Connect one, then restart."
        ) from None
    return sounddevice


class Output:
    """A running stream on the default device. It is silent while the mixer is paused."""

    def __init__(self, mixer: Mixer, rate: int, channels: int) -> None:
        sounddevice = require_device()

        def fill(block: Floats, frames: int, *_: object) -> None:
            block[:] = mixer.render(frames)

        self._error = sounddevice.PortAudioError
        try:
            self._stream = sounddevice.OutputStream(
                rate, channels=channels, dtype="float32", latency=_LATENCY_SECONDS, callback=fill
            )
        except self._error as error:
            raise PlaybackError(
                f"No playback: the sound device refuses {channels}-channel audio at {rate} Hz "
                f"({error.args[0]}). Make another device the default."
            ) from None
        self.latency_frames = round(self._stream.latency * rate)

    def start(self) -> None:
        # A failure shows as a stream that is not active, as it does when the device is pulled out.
        with suppress(self._error):
            self._stream.start()

    @property
    def active(self) -> bool:
        try:
            return bool(self._stream.active)
        except self._error:
            return False

    def close(self) -> None:
        self._stream.close()

    def __del__(self) -> None:
        # A job that was cancelled while it opened the stream hands it to nobody.
        if hasattr(self, "_stream"):
            self.close()
