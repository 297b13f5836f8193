"""Puts the commands together: ours, and those that other packages add."""

from collections.abc import Sequence
from typing import Annotated

import typer
from typer.core import TyperGroup

from fgs.cli.encoded import cut, decode, info
from fgs.cli.sources import encode, roi

PLUGIN_GROUP = "fgs.commands"
"""Each entry point of this group names a Typer command function."""

_COMMANDS = {command.__name__: command for command in (encode, cut, decode, info, roi)}


def build_command(arguments: Sequence[str]) -> TyperGroup:
    """Plug-ins are looked up only if the arguments may need them, which keeps the other commands quick."""
    app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
    app.callback()(_top_level)
    for name, command in _COMMANDS.items():
        app.command(name)(command)
    if not arguments or arguments[0] not in (*_COMMANDS, "--version"):
        from importlib.metadata import entry_points

        plugins = entry_points(group=PLUGIN_GROUP)
        for name in sorted(plugins.names - _COMMANDS.keys()):
            app.command(name)(plugins[name].load())
    return typer.main.get_group(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        try:
            version = metadata.version("fgs")
        except metadata.PackageNotFoundError:
            version = "(not installed)"
        print("fgs", version, flush=True)
        raise typer.Exit


def _top_level(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Encode a video once, then cut it to any bit rate by dropping bytes. Faces sharpen first.

    A rate is in bits per second, container included, and is written 250000, 250k or 1.5M.
    """
