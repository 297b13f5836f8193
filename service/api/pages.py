"""The player's page and its files, which are in service/web."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import Scope

_FOLDER = Path(__file__).parents[1] / "web"
_POLICY = (
    "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; media-src 'self' blob:; "
    "require-trusted-types-for 'script'; trusted-types fgs-player"
)


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"
        if path.endswith(".html"):
            response.headers["Content-Security-Policy"] = _POLICY
        return response


def add_pages(app: FastAPI) -> None:
    # The machine's own table may say otherwise, and browsers refuse these two under another type.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("application/wasm", ".wasm")
    files = _Files(directory=_FOLDER, check_dir=False)

    async def show_page(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)

    app.add_route("/", show_page, include_in_schema=False)
    app.mount("/web", GZipMiddleware(files, compresslevel=6))  # the first picture waits for these scripts
