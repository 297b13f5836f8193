"""Chains one future to another, with no thread waiting between them."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")


def finished(result: T) -> Future[T]:
    future: Future[T] = Future()
    future.set_result(result)
    return future


def when_done(earlier: Future[T], step: Callable[[Future[T]], U]) -> Future[U]:
    """What `step` makes of the future, whether that succeeded or not."""
    later: Future[U] = Future()
    earlier.add_done_callback(lambda done: pass_on(later, step, finished(done)))
    return later


def unwrapped(outer: Future[Future[T]]) -> Future[T]:
    """For a task that only starts the work, as on a device."""
    later: Future[T] = Future()

    def follow(done: Future[Future[T]]) -> None:
        if error := done.exception():
            later.set_exception(error)
        else:
            done.result().add_done_callback(partial(pass_on, later, lambda same: same))

    outer.add_done_callback(follow)
    return later


def pass_on(later: Future[U], step: Callable[[T], U], earlier: Future[T]) -> None:
    """Gives `later` what `step` makes of the result of `earlier`, or the error of either."""
    try:
        result = step(earlier.result())
    except Exception as error:
        later.set_exception(error)
    else:
        later.set_result(result)
