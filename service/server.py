"""The life of `fgs serve`: bind, open the database and the storage, resume jobs, answer until a signal."""

import ipaddress
import logging
import math
import signal
import socket
import time
from contextlib import ExitStack, closing
from types import FrameType

import uvicorn

from fgs import Error, OptionError

from .logs import configure_logs
from .node import Node, on_stop_signals
from .settings import Settings

_BACKLOG = 2048

_log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    """uvicorn stops listening at a signal. This goes on for a while, so that a load balancer sees /readyz say why."""

    def __init__(self, config: uvicorn.Config, node: Node) -> None:
        super().__init__(config)
        self._node = node
        self._drained_at = self._deadline = math.inf

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        if self._node.stopping.is_set():
            super().handle_exit(sig, frame)
            return
        self._drained_at = time.monotonic() + (self._node.settings.drain_seconds if sig == signal.SIGTERM else 0)
        self._deadline = max(time.monotonic() + self._node.settings.shutdown_seconds, self._drained_at)
        self._node.stopping.set()

    async def on_tick(self, counter: int) -> bool:
        is_over = time.monotonic() >= (self._deadline if self.server_state.tasks else self._drained_at)
        return await super().on_tick(counter) or is_over


def run_server(settings: Settings) -> None:
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(settings))
        address, port = listener.getsockname()[:2]
        # These are slow to load, and an API node does without DBOS. They load before the node's threads start,
        # because SQLAlchemy fails in one thread while another is importing its ORM.
        from .api.app import create_app

        if settings.queues:
            from .work.worker import Worker
        configure_logs(settings)
        node = stack.enter_context(closing(Node(settings)))
        if settings.queues:
            stack.enter_context(closing(Worker(node)))
        config = uvicorn.Config(
            create_app(node, loopback_name=settings.host if _is_loopback(address) else None),
            backlog=_BACKLOG,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="wsproto",
            lifespan="off",
            timeout_graceful_shutdown=1,
        )
        server = _Server(config, node)
        # Once it has stopped, uvicorn sends the signal again. That is a normal end, not an error.
        on_stop_signals(server.handle_exit)
        host = f"[{address}]" if ":" in address else address
        _log.setLevel(logging.INFO)
        _log.info("Serving on http://%s:%d (the player is at /, the routes at /docs)", host, port)
        server.run([listener])


def _listen(settings: Settings) -> socket.socket:
    """Binding here, and not in uvicorn, gives a one-line error and tells which port 0 became."""
    try:
        choices = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        family, kind, protocol, _, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        if not (_is_loopback(str(address[0])) or settings.api_keys or settings.no_auth):
            raise OptionError(
                f"{settings.host} is beyond loopback, where anyone could upload, read and delete videos; "
                "set FGS_API_KEYS, or add --no-auth to allow that"
            )
        bound = socket.create_server(address[:2], family=family, backlog=_BACKLOG)
        # asyncio turns Nagle's delay off only on sockets that name their protocol.
        return socket.socket(family, kind, protocol, bound.detach())
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise Error(f"cannot listen on {settings.host} port {settings.port}: {reason}") from error


def _is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback
