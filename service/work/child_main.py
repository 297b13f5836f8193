"""The program that a child process runs.

It reads requests on stdin, a line of JSON each. It answers each on stdout with any number of `done`, and then a
`result` or an `error`. Meanwhile it may `need` bytes of the source, and is told on stdin which are there; or it may
`ask`, and is answered there. It works in the task's folder with relative paths, so no message holds a server's path.
"""

import errno
import json
import os
import queue
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

import fgs

from .parent import Parent


def main() -> None:
    # A supervisor may signal every process of the service. The parent decides what becomes of this one.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    # What a library prints must not pass for an answer.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    requests: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    from .child_tasks import TASKS

    while True:
        request = json.loads(requests.get())
        parent = Parent(requests, answers, request["supplies_source"])
        parent.send(_answer(TASKS[request["task"]], request["folder"], request["arguments"], parent))


def _listen(requests: "queue.SimpleQueue[str]") -> None:
    """stdin ends when the parent does, however that happens."""
    for line in sys.stdin:
        requests.put(line)
    os._exit(1)


def _answer(
    task: Callable[..., dict[str, Any]], folder: str, arguments: dict[str, Any], parent: Parent
) -> dict[str, Any]:
    try:
        os.chdir(folder)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", fgs.Notice)
            parent.notices = lambda: _taken(caught)
            result = task(parent, **arguments)
        return {"result": result | {"warnings": parent.notices()}}
    except (fgs.Error, OSError) as error:
        cause = error if isinstance(error, OSError) else error.__cause__
        if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return {"error": "the server's disk is full", "fault": "passing"}
        if isinstance(error, OSError):
            return {"error": f"the server could not use its disk ({error.strerror})", "fault": "passing"}
        return {"error": _printable(error), "fault": "input"}
    except MemoryError:
        return {"error": "the server ran out of memory", "fault": "passing"}


def _taken(caught: list[warnings.WarningMessage]) -> list[str]:
    taken = [caught.pop(0) for _ in range(len(caught))]
    return [_printable(each.message) for each in taken if issubclass(each.category, fgs.Notice)]


def _printable(message: object) -> str:
    """A message may quote a file's own text."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(message))


if __name__ == "__main__":
    main()
