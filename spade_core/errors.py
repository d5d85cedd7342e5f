"""The errors that callers can expect. Each message is fit to show to a user."""


class DeclipError(Exception):
    """Base of every error that this package raises on purpose."""


class SettingsError(DeclipError, ValueError):
    """A method, preset, parameter or level that cannot be used."""


class SignalError(DeclipError, ValueError):
    """Samples that cannot be repaired as they are."""


class AudioFileError(DeclipError):
    """A file that cannot be read or written."""


class Cancelled(DeclipError):
    """The caller asked for the work to stop."""

    def __init__(self) -> None:
        super().__init__("Cancelled.")
