"""The commands that read ordinary video: encode and roi."""

from pathlib import Path
from typing import Any

import click

import fgs
from fgs.cli.arguments import (
    REGION_HELP,
    STANDARD_STREAM,
    Decorator,
    choice_option,
    input_of,
    option,
    output_option,
    reading_options,
    source_argument,
    threads_option,
    together,
    writing,
)
from fgs.cli.terminal import progress_bar, summarise
from fgs.errors import OptionError
from fgs.options.encoding import BaseRoi, Loop, PresetName, Structure
from fgs.options.reading import check_reading
from fgs.rates import format_rate


def encoding_options(preset: PresetName) -> Decorator:
    """The keywords of `fgs.encode`, for a command that has this preset by default."""
    return together(
        option("--min-rate", "RATE", "The base layer is at most this.", "from the content"),
        option("--max-rate", "RATE", "The rate of the whole file.", "from the content"),
        choice_option("--preset", PresetName, "Slower is better at every rate.", preset),
        choice_option("--structure", Structure, "Hierarchical B pictures, or IPPP.", "hierarchical"),
        option("--level", "N.N", "The highest H.264 level that players need, such as 3.1.", "from the size"),
        option(
            "--segment-seconds", "S", "How long a segment is, 0.1 to 10. Shorter ones cost more.", "about 2; 1 if live"
        ),
        option("--base-qp", "N", "Fix the base layer's quantiser, 0 to 51, instead of its rate.", type=int),
        choice_option("--loop", Loop, "Predict from enhanced pictures, or from the base layer only.", "single"),
        option(
            "--expect-rate", "RATE|TRACE", "A client that gets this much does not drift. A trace is CSV: seconds, rate."
        ),
        option("--roi", "METHOD", f"What sharpens first: {REGION_HELP}", "auto"),
        option(
            "--shift", "N", "How many bit planes that region is lifted, 0 to 4.", "2 for cheap faces, else 1", type=int
        ),
        choice_option(
            "--base-roi", BaseRoi, "How the base layer favours the region too.", "quantiser; off with --base-qp"
        ),
        reading_options,
        option("--audio-rate", "RATE|off", "Of the AAC sound.", "48k a channel, at most a quarter of --min-rate"),
        threads_option,
        option("--backend", "auto|cpu|cuda[:N]|numpy", "All give the same bytes. auto takes a GPU that works.", "auto"),
    )


@click.command()
@source_argument
@output_option("OUT.mp4", "The file to write.")
@encoding_options("medium")
def encode(source: str, output: str, **options: Any) -> None:
    """Encode a video once, so that it can be cut to any rate.

    IN is a video, - for standard input, or a folder, whose videos go to the folder OUT.

    Example: fgs encode talk.mov -o talk.mp4 --min-rate 200k --max-rate 2M
    """
    if output == STANDARD_STREAM:
        raise OptionError("encode writes a file, not standard output; fgs cut can stream it afterwards")
    # Each option is the keyword of fgs.encode that has its name.
    given = {name: value for name, value in options.items() if value is not None}
    if source != STANDARD_STREAM and Path(source).is_dir():
        from fgs.cli.folder.command import encode_folder  # Brings the encoder, which --help does without.

        encode_folder(Path(source), Path(output), given)
        return
    from fgs.backends.choice import describe

    with progress_bar("Encoding") as report:
        video = fgs.encode(input_of(source), output, **given, progress=report)
    with video:
        rates = f"{format_rate(video.base_rate)} to {format_rate(video.rate)}"
        backend = describe(given.get("backend", "auto"))
        summarise(f"{video.frame_count} frames in {video.size:,} bytes; cuts from {rates}; encoded on {backend}")


@click.command()
@source_argument
@output_option(
    "OUT",
    ".npy: frames × macroblock rows × columns, non-zero where selected. "
    ".png: a contact sheet. .mp4: the video with the region outlined.",
)
@option("--method", "METHOD", REGION_HELP, "auto", default="auto")
@reading_options
def roi(source: str, output: str, method: str, **reading: Any) -> None:
    """Show which macroblocks a method would sharpen first.

    Example: fgs roi talk.mov --method auto -o faces.png
    """
    from fgs.roi.drawing import SUFFIXES, write_selection
    from fgs.source import Source

    suffix = Path(output).suffix.lower()
    if suffix not in SUFFIXES:
        raise OptionError(f"the output must end in one of {', '.join(SUFFIXES)}, unlike {output}")
    given = input_of(source)
    reader = Source(given, check_reading(**reading))
    total = reader.estimated_frames
    with writing(output, given) as file, progress_bar("Selecting") as report:
        write_selection(reader, method, file, suffix, lambda done: report(done / total if total else None))
