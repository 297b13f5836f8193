"""Debian's Chromium, and a static web server for it. The browser tests use them too."""

import shutil
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn
from playwright.sync_api import Browser, sync_playwright
from starlette.applications import Starlette
from starlette.middleware.cors import CORSMiddleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
WEB = Path(__file__).parents[1] / "service/web"

_SWITCHES = [
    # It talks to loopback only.
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    # Emulating a GPU costs more than drawing without one.
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--autoplay-policy=no-user-gesture-required",
    # A made-up camera and microphone, for "Go live".
    "--use-fake-device-for-media-stream",
    "--use-fake-ui-for-media-stream",
]


@contextmanager
def chromium() -> Iterator[Browser]:
    with (
        sync_playwright() as playwright,
        closing(playwright.chromium.launch(executable_path=CHROMIUM, args=_SWITCHES)) as browser,
    ):
        yield browser


@contextmanager
def static_server(folder: Path, wrap: Callable[[ASGIApp], ASGIApp] = lambda app: app) -> Iterator[str]:
    """Serves the folder at / and the player at /web, with Range and to any origin. Gives its address."""
    player = GZipMiddleware(StaticFiles(directory=WEB), compresslevel=6)  # as the service sends it
    files = Starlette(routes=[Mount("/web", player), Mount("/", StaticFiles(directory=folder))])
    app = wrap(CORSMiddleware(files, ["*"], expose_headers=["Content-Range"]))
    config = uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=1)
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        thread = threading.Thread(target=server.run, args=[[listener]])
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()
