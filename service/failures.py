"""What goes wrong in the service, in words that a client may read: never a path or an address of the server."""

import errno
from enum import StrEnum

import sqlalchemy as sa

from fgs import Error

DATABASE_OUTAGES = sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.InternalError, sa.exc.TimeoutError
"""Postgres gives an InternalError while it is read-only, as in a failover, and when it ends an idle transaction."""
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Missing(Error):
    """No such thing, or none that this owner may see."""

    def __init__(self, kind: str, identifier: str, by: str = "id") -> None:
        super().__init__(f"there is no {kind} with the {by} {identifier!r:.80}")


class Conflict(Error):
    """The thing is not in a state that allows this."""


class NoSegmentYet(Conflict):
    def __init__(self) -> None:
        super().__init__("the video is live, but its first segment has not been sent yet")


class Busy(Error):
    """A limit on waiting work has been reached."""


class Unavailable(Error):
    """The same request may work later."""


class DiskFull(Unavailable):
    def __init__(self) -> None:
        super().__init__("the server's disk is full")


class Fault(StrEnum):
    INPUT = "input"
    """The source or the options. Another try would end the same."""
    PASSING = "passing"
    """A kill, a full disk or a lost file, which the job itself may cause. The task is tried a few times more."""
    OUTAGE = "outage"
    """Of the storage or the database. The task is tried until that is over."""
    SERVER = "server"
    """A crash or a hang. The job fails, and keeps its source."""


class TaskError(Error):
    def __init__(self, reason: str, fault: Fault) -> None:
        super().__init__(reason)
        self.fault = fault


def outage_behind(error: BaseException) -> Unavailable | None:
    """What to tell a client, if the error is one of the server's surroundings and not of its code."""
    match error:
        case Unavailable():
            return error
        case OSError(errno=number) if number in _NO_ROOM:
            return DiskFull()
        case OSError():
            return Unavailable(f"the storage is not available ({error.strerror})")
        case sa.exc.DBAPIError(orig=cause) if getattr(cause, "sqlite_errorname", "") == "SQLITE_FULL":
            return DiskFull()
        case _ if isinstance(error, DATABASE_OUTAGES):
            return Unavailable("the database is not available")
    return None
