"""The exception tree. Every message is one line that names the cause."""


class Error(Exception):
    """Base of every error that fgs raises on purpose."""


class OptionError(Error, ValueError):
    """An option has a value that cannot be used."""


class RateError(OptionError):
    """A rate is below what the base layer needs."""

    def __init__(self, message: str, lowest_rate: int) -> None:
        super().__init__(message, lowest_rate)
        self.lowest_rate = lowest_rate
        """The lowest rate that works, in bits per second."""

    def __str__(self) -> str:
        return str(self.args[0])


class SourceError(Error):
    """The input cannot be read as video."""


class FormatError(Error):
    """The bytes are not an fgs stream that this version can decode."""


class RemoteError(Error):
    """A server cannot be reached, has refused a request, or could not encode a video."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        """The HTTP status of the refusal, if there was one."""


class DeviceError(Error):
    """The GPU failed during an encode."""


class Notice(UserWarning):
    """The category of our warnings: the work was done, but not all of the input could be kept as it was."""
