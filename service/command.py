"""`fgs serve`. Every `fgs --help` loads this module, so the server itself is imported only to run it."""

from pathlib import Path
from typing import Annotated

import typer


def serve(
    host: Annotated[
        str | None, typer.Option(metavar="H", help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="P", help="The port; 0 picks a free one.", show_default="8000")
    ] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where videos and jobs are kept.", show_default="fgs-data"),
    ] = None,
    no_auth: Annotated[
        bool,
        typer.Option("--no-auth", help="Allow a host beyond loopback, where anyone can upload, read and delete."),
    ] = False,
) -> None:
    """Run the HTTP service: upload a video once, download it at any rate.

    The routes are described at /docs.
    """
    from .server import run
    from .settings import load_settings

    run(load_settings(host=host, port=port, data_dir=data_dir, no_auth=no_auth or None))
