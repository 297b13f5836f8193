"""The command that sends a live video: publish."""

import io
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fgs.cli.arguments import STANDARD_STREAM, input_of, option, source_argument
from fgs.cli.sources import encoding_options
from fgs.cli.terminal import summarise
from fgs.errors import Notice, OptionError, RemoteError, SourceError
from fgs.options.reading import Reading, check_reading

if TYPE_CHECKING:
    from fgs.source.feed import Feed

_OF_READING = "frames", "size", "start", "end", "fps", "raw_size", "raw_fps"


@click.command()
@source_argument
@option("--to", "URL", "The service, or the send_url of a live video.", required=True)
@option("--key", "KEY", "The service's API key.")
@option("--name", "TEXT", "A label for the video.", "the name of IN")
@encoding_options("fast")
def publish(source: str, to: str, key: str | None, **options: Any) -> None:
    """Send a video to the service as it plays, for viewers to watch live. Prints its id.

    IN is a video file, - for standard input, or a camera such as /dev/video0.

    Example: fgs publish talk.mov --to http://127.0.0.1:8000 --max-rate 2M
    """
    from fgs.streaming.client import publishing
    from fgs.streaming.client.transport import TIMEOUT_SECONDS, authorisation, connect, parse_url

    url, headers = parse_url(to), authorisation(key)
    reading = check_reading(**{name: options.pop(name) for name in _OF_READING})
    query = {name: str(value) for name, value in options.items() if value is not None}
    is_made = publishing.SEND_ROUTE.fullmatch(url.path)
    if is_made and query:
        raise OptionError(f"--{min(query).replace('_', '-')} was settled when that live video was made; leave it out")
    with ExitStack() as stack:
        feed, http = _open(source, reading, stack), stack.enter_context(connect(TIMEOUT_SECONDS))
        if not is_made:
            own = "" if source == STANDARD_STREAM else Path(source).name.encode(errors="replace").decode()
            name = {"name": "".join(filter(str.isprintable, own))} if own else {}
            url = publishing.create(http, url, headers, name | query)
        print(url.path.rpartition("/")[2], flush=True)
        try:
            video = publishing.publish(http, url, headers, feed)
        except RemoteError:
            if not is_made:  # no one else has the address to go on with it
                publishing.end(http, url, headers)
            raise
    for warning in video["warnings"]:
        warnings.warn(warning, Notice, stacklevel=1)
    if video["state"] != "ready":
        raise RemoteError(f"the video was not kept: {video['error'] or video['state']}")
    summarise(f"{video['info']['frames']} frames in {video['info']['size']:,} bytes; the video is ready")


def _open(source: str, reading: Reading, stack: ExitStack) -> "Feed":
    from fgs.source.feed import Feed
    from fgs.source.opening import open_camera, open_stream

    given = input_of(source)
    name = given.name if isinstance(given, Path) else "the input"
    if isinstance(given, Path) and given.is_char_device():
        return Feed(stack.enter_context(open_camera(source, reading)), name, reading)
    try:
        # Unbuffered, so that a read gives what has come and does not wait for more.
        file = io.FileIO(given if isinstance(given, Path) else given.fileno())
    except OSError as error:
        raise SourceError(f"cannot read {source}: {error.strerror}") from error
    stack.enter_context(file)
    return Feed(stack.enter_context(open_stream(file, name, reading, is_trusted=True)), name, reading)
