"""What several commands take, and where their output goes."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

from fgs.errors import OptionError
from fgs.files import refuse_same_file, replacing

STANDARD_OUTPUT = "-"

SourceFile = Annotated[Path, typer.Argument(metavar="IN", help="Any video file that FFmpeg reads.")]
EncodedFile = Annotated[Path, typer.Argument(metavar="IN", help="A file from fgs encode or fgs cut.")]
Threads = Annotated[
    int | None,
    typer.Option(metavar="N", help="How many threads to use.", show_default="one for each core"),
]

# Written out because fgs.roi loads PyAV. A test holds this to its list of methods.
REGION_HELP = (
    "auto, off, threshold, gaussian, blocks, blocks-causal, bayes, silhouette or face; "
    "rect:X0,Y0,X1,Y1; bayes:PICTURE,MASK; or a .npy map."
)


@contextmanager
def writing(output: str, source: Path) -> Iterator[BinaryIO]:
    """Standard output, or a file that appears only once it is whole."""
    if output != STANDARD_OUTPUT:
        refuse_same_file(source, output)
        with replacing(output) as file:
            yield file
    elif sys.stdout is None or sys.stdout.isatty():
        raise OptionError("-o - writes video to standard output; send that to a file or a program")
    else:
        yield sys.stdout.buffer
