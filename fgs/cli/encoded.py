"""The commands that read an encoded file, here or at a URL: cut, decode and info."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

import fgs
from fgs.cli.arguments import (
    STANDARD_STREAM,
    choice_option,
    option,
    output_option,
    threads_option,
    writing,
)
from fgs.cli.terminal import progress_bar, summarise
from fgs.errors import OptionError
from fgs.format.container.cutting import CutMode
from fgs.rates import format_rate


def _file_or_url(command: Callable[..., None]) -> Callable[..., None]:
    with_key = option("--key", "KEY", "The API key, for a URL of a service that wants one.")(command)
    return click.argument("source", metavar="IN|URL")(with_key)


@contextmanager
def _opened(source: str, key: str | None) -> Iterator["fgs.Video"]:
    if not source.lower().startswith(("http://", "https://")):
        with fgs.open(source) as video:
            yield video
        return
    from fgs.streaming.client.remote import open_url  # Brings httpx, which files do without.

    with open_url(source, key) as video:
        yield video


@click.command()
@_file_or_url
@option("--rate", "RATE|base", "The most that the cut may take; base is the base layer alone.", required=True)
@output_option("OUT.mp4", "The file to write, or - for stdout.")
@choice_option(
    "--mode",
    CutMode,
    "average spends bytes where they help most; constant holds each segment to the rate.",
    "average",
    default="average",
)
@option("--start", "SECONDS", "Keep only the segments that end after this.", type=float)
@option("--end", "SECONDS", "Keep only the segments that start before this.", type=float)
def cut(
    source: str, key: str | None, rate: str, output: str, mode: CutMode, start: float | None, end: float | None
) -> None:
    """Cut a video to a lower rate, without decoding it.

    Example: fgs cut talk.mp4 --rate 640k -o talk-640k.mp4
    """
    with _opened(source, key) as video:
        part = (video if start is None and end is None else video.clip(start, end)).cut(rate, mode)
        with writing(output, Path(source)) as file, progress_bar("Cutting") as report:
            part.save(file, report)
    summarise(f"{part.size:,} bytes at {format_rate(part.rate)}")


@click.command()
@_file_or_url
@output_option("OUT", ".y4m: the exact pictures. .mp4: ordinary H.264, for any player. -: Y4M on stdout.")
@threads_option
def decode(source: str, key: str | None, output: str, threads: int | None) -> None:
    """Decode a video with all the enhancement that it holds.

    Example: fgs decode talk-640k.mp4 -o - | ffplay -
    """
    from fgs.decoder.export import write_mp4, write_y4m  # Brings NumPy, which cut and info do without.

    path = Path(output)
    is_stream = output == STANDARD_STREAM or path.is_fifo() or path.is_char_device()
    write = {".y4m": write_y4m, ".mp4": write_mp4}.get(path.suffix.lower(), write_y4m if is_stream else None)
    if write is None:
        raise OptionError(f"the output must end in .y4m or .mp4, or be -, unlike {output}")
    with _opened(source, key) as video, writing(output, Path(source)) as file, progress_bar("Decoding") as report:
        write(video, file, threads, report)


@click.command()
@_file_or_url
@click.option("--json", "as_json", is_flag=True, help="Print JSON, which also lists the segments.")
def info(source: str, key: str | None, as_json: bool) -> None:
    """Show a video's size, length and range of rates."""
    with _opened(source, key) as video:
        facts = video.info()
    if as_json:
        print(json.dumps(facts, indent=2))
        return
    rows = {
        "Picture": f"{video.width}x{video.height} at {float(video.frame_rate):.5g} frames a second",
        "Length": f"{video.frame_count} frames, {video.duration:.3f} s",
        "Segments": len(facts["segments"]),
        "Size": f"{video.size:,} bytes",
        "Rate": f"{format_rate(video.rate)} ({video.rate} b/s)",
        "Base rate": f"{format_rate(video.base_rate)} ({video.base_rate} b/s)",
    }
    for label, value in rows.items():
        print(f"{label:<11}{value}")
