"""A duty that a thread does again and again, whatever went wrong the last time."""

import logging
import threading
from collections.abc import Callable

from .failures import outage_behind
from .logs import fields

_log = logging.getLogger(__name__)


class Periodic:
    """Starts at once. `wake` is an event that brings the next turn forward."""

    def __init__(self, duty: Callable[[], object], seconds: float, wake: threading.Event | None = None) -> None:
        self._duty, self._seconds, self._wake = duty, seconds, wake or threading.Event()
        self._name = duty.__name__.strip("_")
        self._is_closing = False
        self._thread = threading.Thread(target=self._repeat, name=self._name, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._is_closing = True
        self._wake.set()
        self._thread.join(timeout=5)

    def _repeat(self) -> None:
        reported = None
        while not self._is_closing:
            try:
                self._duty()
                reported = None
            except Exception as error:
                outage = outage_behind(error)
                if (cause := str(outage or error)) != reported:  # once for an outage, not twice a second
                    _log.warning("a duty failed", extra=fields(duty=self._name, cause=cause), exc_info=not outage)
                reported = cause
            self._wake.wait(self._seconds)
            self._wake.clear()
