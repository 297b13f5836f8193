"""`fgs serve`. Every `fgs --help` loads this module, so the server itself is imported only to run it."""

from pathlib import Path

import click

from fgs.cli.arguments import option


@click.command()
@option("--host", "H", "The address to listen on.", "127.0.0.1")
@option("--port", "P", "The port; 0 picks a free one.", "8000", type=int)
@option("--data-dir", "DIR", "Where videos and jobs are kept.", "fgs-data", type=Path)
@click.option("--no-auth", is_flag=True, help="Allow a host beyond loopback, where anyone can upload, read and delete.")
def serve(host: str | None, port: int | None, data_dir: Path | None, no_auth: bool) -> None:
    """Run the HTTP service.

    Upload a video once, and download it at any rate. The routes are described at /docs.
    """
    from .server import run
    from .settings import load_settings

    run(load_settings(host=host, port=port, data_dir=data_dir, no_auth=no_auth or None))
