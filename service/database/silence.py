"""Gives up on a Postgres that takes a query and says nothing. libpq would wait for as long as the socket lives."""

import time
from typing import Any

import psycopg
import sqlalchemy as sa


def limit_silence(engine: sa.Engine, seconds: float) -> None:
    class Connection(psycopg.Connection[Any]):
        def wait(self, gen: Any, *arguments: Any, **keywords: Any) -> Any:
            return super().wait(self._watched(gen), *arguments, **keywords)

        def _watched(self, steps: Any) -> Any:
            """psycopg sends what the socket is ready for, and several times a second that it is ready for nothing."""
            heard = time.monotonic()
            try:
                wanted = next(steps)
                while True:
                    if ready := (yield wanted):
                        heard = time.monotonic()
                    elif time.monotonic() - heard > seconds:
                        self.pgconn.finish()
                        raise psycopg.OperationalError(f"the server was silent for {seconds:g} seconds")
                    wanted = steps.send(ready)
            except StopIteration as end:
                return end.value

    @sa.event.listens_for(engine, "do_connect")
    def connect(dialect: object, record: object, arguments: list[Any], keywords: dict[str, Any]) -> Connection:
        return Connection.connect(*arguments, **keywords)

    engine.dispose()  # the connection that migrated has no limit
