"""The life of a server process: bind, open the data folder, resume jobs, serve until a signal."""

import ipaddress
import signal
import socket
import sys
from contextlib import ExitStack, closing

import uvicorn

from fgs.errors import Error, OptionError

from .app import create_app
from .catalogue import Catalogue
from .folder import DataFolder
from .jobs import Jobs
from .settings import Settings
from .videos import Videos

_SECONDS_TO_FINISH_REQUESTS = 5


def run(settings: Settings) -> None:
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(settings))
        address, port = listener.getsockname()[:2]
        folder = stack.enter_context(closing(DataFolder(settings.data_dir)))
        catalogue = stack.enter_context(closing(Catalogue(folder.catalogue_url)))
        jobs = stack.enter_context(closing(Jobs(folder, catalogue, settings.encode_threads)))
        videos = Videos(folder, catalogue, jobs, settings.max_upload_bytes)
        videos.remove_leftovers()
        jobs.start()

        app = create_app(videos, loopback_name=settings.host if _is_loopback(address) else None)
        server = uvicorn.Server(uvicorn.Config(app, timeout_graceful_shutdown=_SECONDS_TO_FINISH_REQUESTS))
        # Once it has stopped, uvicorn sends the signal again. That is a normal end, not an error.
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, server.handle_exit)
        host = f"[{address}]" if ":" in address else address
        print(f"Serving on http://{host}:{port} (the routes are at /docs)", file=sys.stderr, flush=True)
        server.run([listener])


def _listen(settings: Settings) -> socket.socket:
    """Binding here, and not in uvicorn, gives a one-line error and tells which port 0 became."""
    try:
        choices = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        family, kind, protocol, _, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        if not (_is_loopback(str(address[0])) or settings.no_auth):
            raise OptionError(
                f"{settings.host} is beyond loopback, where anyone could upload, read and delete videos; "
                "add --no-auth to allow that"
            )
        # asyncio turns Nagle's delay off only on sockets that name their protocol.
        return socket.socket(family, kind, protocol, socket.create_server(address[:2], family=family).detach())
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise Error(f"cannot listen on {settings.host} port {settings.port}: {reason}") from error


def _is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback
