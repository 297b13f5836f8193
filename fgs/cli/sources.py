"""The commands that read ordinary video: encode and roi."""

from pathlib import Path
from typing import Annotated, Any

import typer

import fgs
from fgs.cli.arguments import REGION_HELP, STANDARD_OUTPUT, SourceFile, Threads, writing
from fgs.cli.terminal import progress_bar, summarise
from fgs.encoder.options import BackendName, BaseRoi, Loop, PresetName, Structure
from fgs.errors import OptionError
from fgs.rates import format_rate

Frames = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Read only the first N frames.", show_default="all")
]


def _option(metavar: str | None, text: str, default: str | None = None) -> Any:
    """An option of the encoder. `default` is only shown; the library has the real one."""
    return typer.Option(metavar=metavar, help=text, show_default=default or False)


def encode(
    context: typer.Context,
    source: SourceFile,
    output: Annotated[str, typer.Option("--output", "-o", metavar="OUT.mp4", help="The file to write.")],
    min_rate: Annotated[str | None, _option("RATE", "The base layer is at most this.", "from the content")] = None,
    max_rate: Annotated[str | None, _option("RATE", "The rate of the whole file.", "from the content")] = None,
    preset: Annotated[PresetName | None, _option(None, "Slower is better at every rate.", "medium")] = None,
    frames: Frames = None,
    structure: Annotated[Structure | None, _option(None, "Hierarchical B pictures, or IPPP.", "hierarchical")] = None,
    base_qp: Annotated[
        int | None, _option("N", "Fix the base layer's quantiser, 0 to 51, instead of its rate.")
    ] = None,
    loop: Annotated[
        Loop | None, _option(None, "Predict from enhanced pictures, or from the base layer only.", "single")
    ] = None,
    expect_rate: Annotated[
        str | None,
        _option("RATE|TRACE", "A client that gets this much does not drift. A trace is CSV: seconds, rate."),
    ] = None,
    roi: Annotated[str | None, _option("METHOD", f"What sharpens first: {REGION_HELP}", "auto")] = None,
    shift: Annotated[
        int | None, _option("N", "How many bit planes that region is lifted, 0 to 4.", "2 for small faces, else 1")
    ] = None,
    base_roi: Annotated[
        BaseRoi | None,
        _option(None, "How the base layer favours the region too.", "quantiser; off with --base-qp"),
    ] = None,
    threads: Threads = None,
    backend: Annotated[BackendName | None, _option(None, "All give the same bytes.", "auto")] = None,
) -> None:
    """Encode a video once, so that it can be cut to any rate.

    Example: fgs encode talk.mov -o talk.mp4 --min-rate 200k --max-rate 2M
    """
    if output == STANDARD_OUTPUT:
        raise OptionError("encode writes a file, not standard output; fgs cut can stream it afterwards")
    # Each parameter above is the keyword of fgs.encode that has its name.
    given = {name: value for name, value in context.params.items() if value is not None}
    with progress_bar("Encoding") as report:
        video = fgs.encode(**given, progress=report)
    with video:
        rates = f"{format_rate(video.base_rate)} to {format_rate(video.rate)}"
        summarise(f"{video.frame_count} frames in {video.size:,} bytes; cuts from {rates}")


def roi(
    source: SourceFile,
    output: Annotated[
        str,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help=".npy: frames × macroblock rows × columns, non-zero where selected. "
            ".png: a contact sheet. .mp4: the video with the region outlined.",
        ),
    ],
    method: Annotated[str, typer.Option("--method", metavar="METHOD", help=REGION_HELP)] = "auto",
    frames: Frames = None,
) -> None:
    """Show which macroblocks a method would sharpen first.

    Example: fgs roi talk.mov --method auto -o faces.png
    """
    from fgs.roi.drawing import SUFFIXES, write_selection
    from fgs.source import Source

    suffix = Path(output).suffix.lower()
    if suffix not in SUFFIXES:
        raise OptionError(f"the output must end in one of {', '.join(SUFFIXES)}, unlike {output}")
    reader = Source(source, frames)
    total = reader.estimated_frames
    with writing(output, source) as file, progress_bar("Selecting") as report:
        write_selection(reader, method, file, suffix, lambda done: report(done / total if total else None))
