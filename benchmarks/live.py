"""A live video through a real `fgs serve` on loopback, with the default options. It needs Linux and ffmpeg.

    python -m benchmarks.live CLIP pace|viewers|delay [--height 720] [--seconds 60] [--option NAME=VALUE ...]

pace     frames that were sent and kept, how late segments were, and the processor and memory that they took
viewers  the same, beside --count viewers on links of 0.8 to 5 Mb/s, who join over ten seconds
delay    from a picture's going into the sender's x264 to its being drawn in Chromium, on a link of --link b/s
"""

import argparse
import asyncio
import itertools
import os
import re
import statistics
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np

from benchmarks import live_viewers
from benchmarks.chromium import chromium, static_server
from benchmarks.throttling_proxy import ThrottlingProxy
from tests.live.senders import X264, await_segments, create, ffmpeg
from tests.service.processes import Server, embedded_server

_FPS, _LOOPED_FRAMES = 30, 90
_LINKS = 800_000, 5_000_000
_SECONDS_TO_JOIN = _SECONDS_TO_SETTLE = 10
_SOUND = "-f", "lavfi", "-i", "anoisesrc=c=pink:a=0.1", "-ac", "2", "-c:a", "aac"
_PAGE = """<script type="module" src="/web/fgs-player.js"></script><fgs-player autoplay src="{}"></fgs-player>"""
_WATCH = """() => {
  const player = document.querySelector("fgs-player");
  Object.assign(window, { samples: [], stalls: [] });
  player.addEventListener("waiting", () => stalls.push(Date.now() / 1000));
  setInterval(() => samples.push([
    Date.now() / 1000, player.picture?.time ?? player.currentTime, Boolean(player.picture), player.status.rate,
  ]), 100);
}"""


def pictures_of(clip: Path, height: int) -> list[bytes]:
    """Its start, forwards and then backwards, so that a loop of them has no cut. A tall clip is laid on its side."""
    width = height * 16 // 9
    filters = f"transpose=passthrough=landscape,scale={width}:{height}"
    reading = ["-i", str(clip), "-vf", f"{filters},format=yuv420p", "-frames:v", str(_LOOPED_FRAMES), "-f", "rawvideo"]
    data, size = subprocess.check_output(["ffmpeg", "-v", "error", *reading, "-"]), width * height * 3 // 2
    pictures = [data[start : start + size] for start in range(0, len(data), size)]
    return pictures + pictures[::-1]


def raw_input(height: int) -> tuple[str, ...]:
    return "-f", "rawvideo", "-s", f"{height * 16 // 9}x{height}", "-r", str(_FPS), "-probesize", "32", "-i", "-"


def usage_of(process_ids: list[int]) -> tuple[float, float]:
    """Seconds of the processor so far, and megabytes now."""
    ticks = sum(sum(map(int, Path(f"/proc/{each}/stat").read_text().split()[13:15])) for each in process_ids)
    statuses = "".join(Path(f"/proc/{each}/status").read_text() for each in process_ids)
    return ticks / os.sysconf("SC_CLK_TCK"), sum(map(int, re.findall(r"VmRSS:\s*(\d+)", statuses))) / 1000


def measure_pace(server: Server, arguments: argparse.Namespace, folder: Path) -> None:
    """The stream is coded beforehand, as a sender on another machine would cost this one nothing."""
    loop, sound, seconds = str(folder / "loop.mp4"), str(folder / "sound.aac"), arguments.seconds
    coding = "-c:v", "libx264", "-preset", "veryfast", "-tune", "zerolatency", "-crf", "20", "-g", "60"
    pictures = b"".join(pictures_of(arguments.clip, arguments.height))
    subprocess.run(["ffmpeg", "-v", "error", *raw_input(arguments.height), *coding, loop], input=pictures, check=True)
    subprocess.run(["ffmpeg", "-v", "error", *_SOUND, "-t", str(seconds), sound], check=True)
    path, url = create(server, **arguments.options)
    inputs = "-re", "-stream_loop", "-1", "-i", loop, "-re", "-i", sound
    copying = *inputs, "-frames:v", str(_FPS * seconds), "-c", "copy", "-f", "mpegts"
    lags, usages, count, has_more = [], [], 0, True
    with ffmpeg(url, *copying), ThreadPoolExecutor(1) as thread:
        began = time.monotonic()
        audience = thread.submit(asyncio.run, _audience(server, path, arguments.count, began + seconds - 3))
        while has_more:
            news = server.http.get(f"{path}/segments", params={"first": count}).json()
            count, has_more = count + len(news["segments"]), news["has_more"]
            for segment in news["segments"]:
                lags.append(time.monotonic() - began - segment["start"] - segment["duration"])
                with suppress(OSError):
                    usages.append(
                        (time.monotonic() - began, *usage_of([server.process.pid]), *usage_of(server.children()))
                    )
    video, table = server.status(path), np.array(usages[:-2])  # by the last, the encoder has gone
    rates = (table[-1] - table[_SECONDS_TO_SETTLE]) / (table[-1, 0] - table[_SECONDS_TO_SETTLE, 0])
    print(f"frames: {video['info']['frames']} of {_FPS * seconds}; warnings: {video['warnings']}")
    print(f"rates: {video['info']['base_rate']} to {video['info']['rate']} b/s")
    print(f"a segment's last picture to its listing: median {statistics.median(lags):.2f} s, worst {max(lags):.2f} s")
    print(f"cores: {rates[3]:.2f} in the encoder, {rates[1]:.2f} in the server")
    minutes = round(table[-1, 0]) // 60
    for minute in sorted({1, minutes}) if minutes else ():
        _, _, own, _, child = table[(table[:, 0] > 60 * minute - 30) & (table[:, 0] <= 60 * minute)].max(axis=0)
        print(f"most memory in the half minute up to minute {minute}: encoder {child:.0f} MB, server {own:.0f} MB")
    if viewings := audience.result():
        taken = [8 * each.size / each.seconds / 1e6 for each in viewings]
        stalls = [each.stalls for each in viewings]
        print(
            f"viewers: {len(stalls)} got {min(taken):.2f} to {max(taken):.2f} Mb/s; {np.count_nonzero(stalls)} stalled,"
        )
        print(f"  {sum(stalls)} times in all and {max(stalls)} at worst")


async def _audience(server: Server, path: str, count: int, until: float) -> list[live_viewers.Viewing]:
    await asyncio.to_thread(await_segments, server, path, 3)
    url, tasks = server.http.post(f"{path}/links").json()["url"], []
    rates = np.random.default_rng(0).permutation(np.geomspace(*_LINKS, count))
    for group in np.array_split(rates, _SECONDS_TO_JOIN):
        # The player joins at the segment before the newest, and starts once it has that.
        first = len((await asyncio.to_thread(server.status, f"{path}/segments"))["segments"]) - 2
        tasks += [asyncio.create_task(live_viewers.watch(url, float(rate), first, until)) for rate in group]
        await asyncio.sleep(1)
    return list(await asyncio.gather(*tasks))


def measure_delay(server: Server, arguments: argparse.Namespace, folder: Path) -> None:
    """A picture's time in the video tells when it was due at the sender, which has the same clock as the browser."""
    pictures, (path, url) = pictures_of(arguments.clip, arguments.height), create(server, **arguments.options)
    source = server.http.post(f"{path}/links").json()["url"]
    sending = (
        *raw_input(arguments.height),
        *_SOUND,
        *X264,
        "-crf",
        "20",
        "-shortest",
        "-flush_packets",
        "1",
        "-f",
        "flv",
    )
    with (
        chromium() as browser,
        static_server(folder) as site,
        ThrottlingProxy(server.url, [(0, arguments.link)]) as proxy,
        ffmpeg(url, *sending, stdin=subprocess.PIPE) as sender,
    ):
        (folder / "page.html").write_text(_PAGE.format(source.replace(server.url, proxy.address)))
        page, began = browser.new_page(viewport={"width": 640, "height": 400}), time.time()

        def film() -> None:
            assert sender.stdin
            for number, picture in zip(range(_FPS * arguments.seconds), itertools.cycle(pictures)):
                time.sleep(max(began + number / _FPS - time.time(), 0))
                sender.stdin.write(picture)

        (camera := threading.Thread(target=film)).start()
        await_segments(server, path, 4)
        page.goto(f"{site}/page.html")
        page.evaluate(_WATCH)
        settled = time.time() + _SECONDS_TO_SETTLE
        camera.join()
        samples, stalls = page.evaluate("[samples, stalls]")
    table = np.array([each for each in samples if each[0] > settled], float)
    delays = table[:, 0] - began - table[:, 1]
    print(f"delay: median {np.median(delays):.2f} s, worst {delays.max():.2f} s")
    print(f"stalls: {sum(at > settled for at in stalls)}")
    print(f"enhanced {table[:, 2].mean():.0%} of the time; mean rate {table[:, 3].mean() / 1e6:.2f} Mb/s")
    print(f"warnings: {server.status(path)['warnings']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clip", type=Path, metavar="CLIP")
    parser.add_argument("measure", choices=["pace", "viewers", "delay"])
    parser.add_argument("--height", type=int, default=720)
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--link", type=float, default=10e6)
    parser.add_argument("--option", action="append", default=[], metavar="NAME=VALUE")
    arguments = parser.parse_args()
    arguments.options = dict(each.split("=") for each in arguments.option)
    arguments.count *= arguments.measure == "viewers"
    with tempfile.TemporaryDirectory() as folder, embedded_server(Path(folder), FGS_ENCODE_THREADS="") as server:
        (measure_delay if arguments.measure == "delay" else measure_pace)(server, arguments, Path(folder))


if __name__ == "__main__":
    main()
