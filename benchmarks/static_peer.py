"""`fgs`, with one more route in its service: /static sends the file static.mp4 from the current folder."""

import sys
from typing import Any

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fgs.service.api import app

from fgs.cli import main

create_app = app.create_app


def with_static_file(*arguments: Any, **keywords: Any) -> FastAPI:
    application: FastAPI = create_app(*arguments, **keywords)
    application.get("/static")(lambda: FileResponse("static.mp4"))
    return application


if __name__ == "__main__":
    FileResponse.chunk_size = 1 << 21  # as for a cut; its default would make the peer look slow
    app.create_app = with_static_file
    sys.exit(main())
