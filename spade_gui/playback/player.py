"""Play, pause, seek and A/B for the open document."""

from PySide6.QtCore import QObject, QTimer, Signal, Slot

from spade_core.patch import Patch
from spade_gui.jobs import Runner
from spade_gui.model.session import Session
from spade_gui.playback.mixer import Mixer
from spade_gui.playback.output import Output, require_device

# Leaves room for the peaks between samples, which the system's resampler would clip.
_CEILING = 0.89
_TICK_MS = 33
_RELEASE_DEVICE_MS = 3000
_ORIGINAL = Patch()


class Player(QObject):
    """`problem` says why there is no sound, and is empty where there is."""

    changed = Signal()
    moved = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.hears_take = False
        self.problem = ""
        self._session = session
        self._mixer: Mixer | None = None
        self._output: Output | None = None
        self._started_at = 0
        self._takes_seen = 0
        self._runner = Runner(self)
        self._runner.failed.connect(self._give_up)
        self._ticker = QTimer(self, interval=_TICK_MS)
        self._ticker.timeout.connect(self._tick)
        self._releaser = QTimer(self, interval=_RELEASE_DEVICE_MS, singleShot=True)
        self._releaser.timeout.connect(self._release_device)
        session.opened.connect(self._load)
        session.takes_changed.connect(self._follow_takes)

    @property
    def playing(self) -> bool:
        return self._mixer is not None and self._mixer.playing

    @property
    def position(self) -> int:
        """The frame that is being heard."""
        if self._mixer is None:
            return 0
        if self._output is None or not self.playing:
            return self._mixer.position
        return max(self._mixer.position - self._output.latency_frames, self._started_at)

    def toggle(self) -> None:
        if self.playing:
            self.pause()
        else:
            self.play()

    def play(self) -> None:
        mixer, document = self._mixer, self._session.document
        if mixer is None or document is None:
            return
        if mixer.at_end:
            mixer.seek(0)
        self._started_at = mixer.position
        mixer.set_playing(True)
        self._releaser.stop()
        if self._output is None:
            rate, channels = document.recording.rate, len(document.channel_names)
            self._runner.start(lambda *_: Output(mixer, rate, channels), self._start)
        self._ticker.start()
        self.changed.emit()

    def pause(self) -> None:
        if self._mixer is not None:
            self._mixer.set_playing(False)
        self._ticker.stop()
        self._releaser.start()
        self.changed.emit()
        self.moved.emit()

    def stop(self) -> None:
        self.pause()
        self.seek(0)

    def seek(self, frame: float) -> None:
        if self._mixer is not None:
            self._mixer.seek(round(frame))
            self._started_at = self._mixer.position
            self.moved.emit()

    def hear(self, take: bool) -> None:
        """Switch to the chosen take or to the original. Both get the same headroom."""
        chosen = self._session.take if take else None
        self.hears_take = chosen is not None
        if self._mixer is not None:
            gain = _CEILING / max(self._session.peak, _CEILING)
            self._mixer.hear(_ORIGINAL if chosen is None else chosen.patch, gain)
        self.changed.emit()

    def shut_down(self) -> None:
        self._ticker.stop()
        self._releaser.stop()
        self._runner.shut_down()
        self._release_device()

    @Slot()
    def _load(self) -> None:
        self._release_device()
        if (document := self._session.document) is not None:
            self._mixer = Mixer(document.recording.samples, document.recording.rate)
        self.problem = ""
        self.pause()
        self._runner.start(lambda *_: require_device(), lambda _: None)

    @Slot()
    def _follow_takes(self) -> None:
        is_new = len(self._session.takes) > self._takes_seen
        self._takes_seen = len(self._session.takes)
        self.hear(self.hears_take or is_new)

    def _start(self, output: Output) -> None:
        self._output, self.problem = output, ""
        output.start()
        self.changed.emit()

    @Slot()
    def _tick(self) -> None:
        if self._output is not None and not self._output.active:
            self._give_up("Playback stopped: the sound device failed. Press Play to try again.")
        elif self._mixer is not None and self._mixer.at_end:
            self.pause()
        else:
            self.moved.emit()

    @Slot(str)
    def _give_up(self, problem: str) -> None:
        self.problem = problem
        self._release_device()
        self.pause()

    @Slot()
    def _release_device(self) -> None:
        if self._output is not None:
            self._output.close()
            self._output = None
