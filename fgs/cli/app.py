"""Puts the commands together: ours, and those that other packages add."""

from importlib import import_module
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

PLUGIN_GROUP = "fgs.commands"
"""Each entry point of this group names a Click command."""

_MODULE_OF_COMMAND = {
    "encode": "sources",
    "cut": "encoded",
    "decode": "encoded",
    "info": "encoded",
    "publish": "live",
    "roi": "sources",
    "report": "reports",
}


class _Commands(click.Group):
    """Loads only the command that is run, which keeps start-up quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_MODULE_OF_COMMAND, *sorted(_plugins().names - _MODULE_OF_COMMAND.keys())]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command: click.Command | None = None
        if module := _MODULE_OF_COMMAND.get(cmd_name):
            command = getattr(import_module(f"fgs.cli.{module}"), cmd_name)
        elif cmd_name in (plugins := _plugins()).names:
            command = plugins[cmd_name].load()
        return command


def _plugins() -> "EntryPoints":
    from importlib.metadata import entry_points

    return entry_points(group=PLUGIN_GROUP)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="fgs", message="fgs %(version)s")
def app() -> None:
    """Encode a video once, then cut it to any bit rate by dropping bytes. Faces sharpen first.

    A rate is in bits per second, container included, and is written 250000, 250k or 1.5M.
    """
