"""A viewer of the top rendition of HLS, with nothing cached, on a real `fgs serve`.

    python -m benchmarks.hls CLIP [--seconds 30]

The viewer fetches one segment after another, starts when it has the first, and keeps at most 30 seconds in hand.
The video repeats CLIP. The second row is measured while the same server encodes another.
"""

import argparse
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

import m3u8

from tests.service.processes import Server

_BUFFER_SECONDS = 30


def watch(server: Server, url: str, title: str) -> None:
    playlist = m3u8.loads(server.http.get(url).text, uri=url)
    asked, began, held, stalled, margins = time.monotonic(), 0.0, 0.0, 0.0, []
    for segment in playlist.segments:
        server.http.get(segment.absolute_uri).raise_for_status()
        if began:
            margins.append(margin := began + stalled + held - time.monotonic())
            stalled += max(-margin, 0)
            time.sleep(max(margin - _BUFFER_SECONDS, 0))
        began, held = began or time.monotonic(), held + segment.duration
    speed = held / (time.monotonic() - asked)
    print(f"| {title} | {began - asked:.1f} s | {stalled:.1f} s | {min(margins):.1f} s | {speed:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--seconds", default="30")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, closing(Server(Path(folder), FGS_ENCODE_THREADS="")) as server:
        source = Path(folder, "source.mkv")
        inputs = "-stream_loop", "-1", "-i", arguments.clip, "-f", "lavfi", "-i", "sine", "-map", "0:v", "-map", "1"
        subprocess.run(["ffmpeg", "-v", "error", *inputs, "-t", arguments.seconds, "-c:v", "copy", source], check=True)
        path = server.connect().upload(source, min_rate="400k", max_rate="3M", preset="fast", fps=30)
        while server.status(path)["state"] != "ready":
            time.sleep(1)
        url = f"{server.url}{path}/hls.m3u8"
        *_, second, top = m3u8.loads(server.http.get(url).text, uri=url).playlists
        print(
            f"| {arguments.clip.stem} | To start | Stalls | Least in hand | Made ÷ real time |\n|---|--:|--:|--:|--:|"
        )
        watch(server, top.absolute_uri, f"{top.stream_info.bandwidth // 1000} kb/s")
        other = server.upload(source, preset="slow")
        server.wait_for(lambda: server.status(other)["progress"] > 0.16)
        watch(server, second.absolute_uri, f"{second.stream_info.bandwidth // 1000} kb/s, beside an encode")


if __name__ == "__main__":
    main()
