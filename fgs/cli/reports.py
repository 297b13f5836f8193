"""`fgs report`."""

from pathlib import Path
from typing import Any

import click

import fgs
from fgs.cli.arguments import REGION_HELP, option, output_option, threads_option, writing
from fgs.cli.terminal import progress_bar, summarise
from fgs.errors import FormatError
from fgs.options.reading import check_reading
from fgs.runtime.files import refuse_same_file
from fgs.runtime.tasks import thread_count


@click.command()
@click.argument("source", metavar="SOURCE", type=Path)
@click.argument("encoded", metavar="ENCODED", type=Path)
@output_option("OUT.html", "The page to write, or - for stdout.")
@option("--frames", "N", "Measure only the first N frames.", "all", type=click.IntRange(min=1))
@option("--roi", "METHOD", f"What counts as faces: {REGION_HELP}", "auto", default="auto")
@option("--start", "SECONDS", "As given to encode.", "found by comparing pictures")
@option("--fps", "N", "As given to encode.", "that of ENCODED")
@option("--raw-size", "WxH", "As given to encode.")
@option("--raw-fps", "N", "As given to encode.")
@threads_option
def report(
    source: Path, encoded: Path, output: str, frames: int | None, roi: str, threads: int | None, **options: Any
) -> None:
    """Write a page on an encode's quality at every rate.

    Example: fgs report talk.mov talk.mp4 -o talk.html
    """
    # These bring OpenCV and Jinja, which --help does without.
    from fgs.report.alignment import aligned_source
    from fgs.report.measuring import measure
    from fgs.report.page import render_page

    reading, threads = check_reading(**options), thread_count(threads)
    refuse_same_file(encoded, output)
    try:
        video = fgs.open(encoded)
    except FormatError as error:
        raise FormatError(f"{encoded}: {error} (the source comes first, then its encode)") from error
    count = min(frames or video.frame_count, video.frame_count)
    with video, writing(output, source) as file, progress_bar("Measuring") as progress:
        reader = aligned_source(source, video, reading, find_start=options["start"] is None)
        measured = measure(reader, video, roi, count, threads, progress)
        file.write(render_page(reader, encoded, measured, roi))
    summarise(f"{count} frames measured at {len(measured.cuts)} rates")
