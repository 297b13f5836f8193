"""Answers a load balancer in time, even while the database or the storage hangs."""

import asyncio
from concurrent.futures import Future
from threading import Thread

from ..database import nodes
from ..failures import Unavailable
from ..node import Node

_PATIENCE_SECONDS = 4


class Readiness:
    """Requests share a check that is under way, so those that hang do not pile up."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._check: asyncio.Future[None] | None = None
        self._awaited = "database"

    async def check(self) -> None:
        if self._node.stopping.is_set():
            raise Unavailable("the server is shutting down")
        if self._check is None or self._check.done():
            Thread(target=self._ask, args=(outcome := Future[None](),), daemon=True).start()
            self._check = asyncio.wrap_future(outcome)
            self._check.add_done_callback(asyncio.Future.exception)  # or asyncio logs one that no one waited for
        ended, _ = await asyncio.wait([self._check], timeout=_PATIENCE_SECONDS)
        if not ended:
            raise Unavailable(f"the {self._awaited} is not available: it is slow to answer")
        ended.pop().result()

    def _ask(self, outcome: Future[None]) -> None:
        try:
            self._awaited = "database"
            self._node.database.run(nodes.alive)
            self._awaited = "storage"
            self._node.check_storage()
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)
