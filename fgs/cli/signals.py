"""Turns the signals that end a program into an exception, so that unfinished files are removed."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

_WORDS = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated", signal.SIGHUP: "hung up"}
_received: list[signal.Signals] = []


class Stopped(BaseException):
    def __init__(self, number: signal.Signals) -> None:
        super().__init__(_WORDS[number])
        self.exit_status = 128 + number


@contextmanager
def raising_on_signals() -> Iterator[None]:
    # A signal that the caller ignores, as nohup does, stays ignored.
    wanted = [number for number in _WORDS if signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, _stop) for number in wanted}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        _received.clear()


def raise_if_stopped() -> None:
    """Python drops an exception that is raised inside a finalizer or a C callback, so loops ask again."""
    if _received:
        raise Stopped(_received[0])


def _stop(number: int, _frame: object) -> None:
    # A second signal must not interrupt the cleaning up after the first.
    if not _received:
        _received.append(signal.Signals(number))
        raise_if_stopped()
