"""Chains one future to another, with no thread waiting between them."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")


def pass_on(later: Future[U], step: Callable[[T], U], earlier: Future[T]) -> None:
    """Gives `later` what `step` makes of the result of `earlier`, or the error of either."""
    try:
        result = step(earlier.result())
    except Exception as error:
        later.set_exception(error)
    else:
        later.set_result(result)
