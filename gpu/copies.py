"""Device copies of arrays that no longer change, so that a picture crosses the bus once, however often it is read."""

import weakref
from typing import Any, TypeAlias

from numpy.typing import NDArray

DeviceArray: TypeAlias = Any
"""A CuPy array."""


class Copies:
    """Each lasts as long as its array on the host, unless all are dropped to make room. Any thread may use it."""

    def __init__(self) -> None:
        self._by_identity: dict[int, tuple[weakref.ref[NDArray[Any]], DeviceArray]] = {}

    def of(self, host: NDArray[Any]) -> DeviceArray | None:
        return self._by_identity.get(id(host), (None, None))[1]

    def keep(self, host: NDArray[Any], copy: DeviceArray) -> None:
        """Only once the copy is complete, since another stream may read it at once."""
        identity = id(host)
        self._by_identity[identity] = weakref.ref(host, lambda _: self._by_identity.pop(identity, None)), copy

    def drop(self) -> None:
        self._by_identity.clear()
