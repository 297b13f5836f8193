"""`fgs serve` and `fgs worker`. Every `fgs --help` loads this module, so the service is imported only to run it."""

from pathlib import Path

import click

from fgs.cli.arguments import option

_data_dir = option("--data-dir", "DIR", "Where videos, jobs and temporary files are kept.", "fgs-data", type=Path)


@click.command()
@option("--host", "H", "The address to listen on.", "127.0.0.1")
@option("--port", "P", "The port; 0 picks a free one.", "8000", type=int)
@_data_dir
@click.option(
    "--no-auth",
    is_flag=True,
    help="Allow a host beyond loopback without FGS_API_KEYS. Anyone can then read and delete.",
)
def serve(host: str | None, port: int | None, data_dir: Path | None, no_auth: bool) -> None:
    """Run the HTTP service.

    Upload a video once, and download it at any rate. The routes are described at /docs. The server encodes too,
    unless FGS_QUEUES=none leaves that to `fgs worker`.
    """
    from .server import run_server
    from .settings import load_settings

    run_server(load_settings(host=host, port=port, data_dir=data_dir, no_auth=no_auth or None))


@click.command()
@option("--queue", "cpu|gpu", "The work to take. Give it twice for both.", "cpu", multiple=True)
@_data_dir
def worker(queue: tuple[str, ...], data_dir: Path | None) -> None:
    """Encode for a service.

    It finds the service by FGS_DATABASE_URL and FGS_STORAGE_URL, or on one machine by the same --data-dir.
    """
    from .settings import load_settings

    settings = load_settings(queues=queue or None, data_dir=data_dir)
    from .work.worker import run_worker

    run_worker(settings)
