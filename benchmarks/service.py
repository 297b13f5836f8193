"""A real `fgs serve` on loopback, under load.

    python -m benchmarks.service CLIP [--clients 200] [--upload-gigabytes 2]

The long videos repeat the segments of CLIP's encode, which a cutter does not look inside. It needs Linux.
"""

import argparse
import re
import statistics
import tempfile
import time
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple

import numpy as np
from fgs.service.storage.store import ENCODED, INDEX

import fgs
from fgs.format.container.index import read_index
from fgs.format.container.storage import MemoryStorage
from fgs.hosting.cuts import write_index
from tests.service.processes import Server

_REQUESTS_PER_CLIENT = 5
_THROUGHPUT_RUNS, _FIRST_BYTE_RUNS = 7, 200


class ServerWithStaticFile(Server):
    program = "-P", str(Path(__file__).with_name("static_peer.py"))


class Answer(NamedTuple):
    size: int
    checksum: int
    first_byte_seconds: float
    seconds: float


def connect(server: Server) -> "closing[HTTPConnection]":
    return closing(HTTPConnection(server.http.base_url.host, server.http.base_url.port, timeout=120))


def get(connection: HTTPConnection, target: str, *, checks: bool = False, first_bytes: int = 0) -> Answer:
    buffer, size, checksum = memoryview(bytearray(1 << 18)), 0, 0
    began = time.perf_counter()
    connection.request("GET", target, headers={"Range": f"bytes=0-{first_bytes - 1}"} if first_bytes else {})
    response = connection.getresponse()
    if response.status not in (200, 206):
        raise SystemExit(f"{target} gave {response.status}: {response.read()!r}")
    response.peek(1)
    first_byte = time.perf_counter() - began
    while count := response.readinto(buffer):
        size, checksum = size + count, zlib.crc32(buffer[:count], checksum) if checks else 0
    return Answer(size, checksum, first_byte, time.perf_counter() - began)


def stored_video(server: Server, clip: Path, encoded: bytes, seconds: float) -> tuple[str, fgs.Video]:
    """The path of its stream, and the video. It takes the place of a short one before that has been read."""
    before = set(server.data.glob(f"objects/videos/**/{ENCODED}"))
    path = server.upload(clip, frames=1)
    server.finished(path)
    (file,) = set(server.data.glob(f"objects/videos/**/{ENCODED}")) - before
    storage = MemoryStorage(encoded)
    index = read_index(storage)
    fgs.Video(storage, replace(index, segments=index.segments * round(seconds / index.seconds))).save(file)
    file.with_name(INDEX).write_bytes(write_index(fgs.open(file)))
    return f"{path}/stream", fgs.open(file)


def crowd(server: Server, clip: Path, stream: str, video: fgs.Video, clients: int) -> None:
    def watch(number: int) -> list[tuple[int, Answer]]:
        rates = np.random.default_rng(number).integers(video.base_rate, video.rate, _REQUESTS_PER_CLIENT).tolist()
        with connect(server) as connection:
            return [(rate, get(connection, f"{stream}?rate={rate}", checks=True)) for rate in rates]

    encode = server.upload(clip, preset="slow", roi="auto", fps=240)
    server.wait_for(lambda: server.status(encode)["progress"] > 0)
    began = time.perf_counter()
    with ThreadPoolExecutor(clients) as pool:
        answers = [each for watched in pool.map(watch, range(clients)) for each in watched]
    seconds, state = time.perf_counter() - began, server.status(encode)["state"]
    server.http.delete(encode)
    wrong = sum(answer.checksum != zlib.crc32(b"".join(video.cut(rate).iter_bytes())) for rate, answer in answers)
    volume = f"{len(answers)} cuts, {sum(answer.size for _, answer in answers) / 1e9:.1f} GB in {seconds:.0f} s"
    print(f"| {clients} clients at random rates, with another video {state} | {volume}; {wrong} wrong |", flush=True)


def throughput(server: Server, stream: str, video: fgs.Video) -> None:
    rate = (video.base_rate + video.rate) // 2
    video.cut(rate).save(server.data.parent / "static.mp4")
    with connect(server) as connection:
        runs = [[get(connection, at) for at in (f"{stream}?rate={rate}", "/static")] for _ in range(_THROUGHPUT_RUNS)]
    cut, static = (statistics.median(each.size / each.seconds / 1e6 for each in own) for own in zip(*runs, strict=True))
    print(f"| Throughput, cut ÷ static file | {cut / static:.2f} ({cut:.0f} MB/s, {static:.0f} MB/s) |", flush=True)


def first_byte(server: Server, videos: list[tuple[str, fgs.Video]]) -> None:
    """Each request is for a new rate."""
    with connect(server) as connection:
        runs = [
            [get(connection, f"{at}?rate={video.base_rate + 999 * run}", first_bytes=1 << 16) for at, video in videos]
            for run in range(_FIRST_BYTE_RUNS)
        ]
    hour, minute = (
        1000 * statistics.median(each.first_byte_seconds for each in own) for own in zip(*runs, strict=True)
    )
    print(f"| First byte, an hour ÷ a minute | {hour / minute:.2f} ({hour:.1f} ms, {minute:.1f} ms) |", flush=True)


def first_byte_uncached(server: Server, clip: Path, encoded: bytes) -> None:
    """The first request for a video also reads its index."""

    def milliseconds(seconds: int) -> float:
        stream, video = stored_video(server, clip, encoded, seconds)
        with connect(server) as connection:
            get(connection, "/healthz")
            answer = get(connection, f"{stream}?rate={video.base_rate + 999}", first_bytes=1 << 16)
        server.http.delete(stream.removesuffix("/stream"))
        return 1000 * answer.first_byte_seconds

    hour, minute = map(statistics.median, zip(*((milliseconds(3600), milliseconds(60)) for _ in range(5)), strict=True))
    print(f"| The same at a video's first request | {hour / minute:.2f} ({hour:.1f} ms, {minute:.1f} ms) |", flush=True)


def upload(server: Server, gigabytes: float) -> None:
    process, picture = Path(f"/proc/{server.process.pid}"), b"FRAME\n" + bytes(1280 * 720 * 3 // 2)

    def megabytes(field: str) -> float:
        return int(re.findall(rf"{field}:\s*([0-9]+)", (process / "status").read_text())[0]) * 1024 / 1e6

    def body() -> Iterator[bytes]:
        yield b"YUV4MPEG2 W1280 H720 F30:1\n"
        yield from [picture] * round(gigabytes * 1e9 / len(picture))

    (process / "clear_refs").write_text("5")  # forgets the peak so far
    before = megabytes("VmRSS")
    server.http.post("/v1/videos?frames=1", content=body()).raise_for_status()
    print(f"| Memory that a {gigabytes:g} GB upload adds | {megabytes('VmHWM') - before:.0f} MB, to {before:.0f} MB |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--clients", type=int, default=200)
    parser.add_argument("--upload-gigabytes", type=float, default=2)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, closing(ServerWithStaticFile(Path(folder))) as server:
        with fgs.encode(arguments.clip, Path(folder, "clip.mp4"), preset="fast", frames=256) as video:
            encoded = b"".join(video.iter_bytes())
        print(f"| {arguments.clip.stem}, {video.base_rate // 1000} to {video.rate // 1000} kb/s | |\n|---|--:|")
        upload(server.connect(), arguments.upload_gigabytes)
        server.finished(f"/v1/videos/{server.status('/v1/videos')['items'][0]['id']}")
        hour, minute = (stored_video(server, arguments.clip, encoded, seconds) for seconds in (3600, 60))
        throughput(server, *hour)
        first_byte(server, [hour, minute])
        first_byte_uncached(server, arguments.clip, encoded)
        crowd(server, arguments.clip, *minute, arguments.clients)


if __name__ == "__main__":
    main()
