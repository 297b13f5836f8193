"""Viewers of a live video that make the player's requests by the player's rule, and decode nothing."""

import asyncio
import json
import time
from contextlib import closing
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from fgs.streaming.client.edge import LINK_SHARE, Edge
from fgs.streaming.client.rule import Rule

_SECONDS_TO_DECODE = 0.25
"""A segment that comes with less than this to spare counts as a stall."""


@dataclass
class Viewing:
    stalls: int = 0
    size: int = 0
    seconds: float = 0


async def watch(stream_url: str, rate: float, first: int, until: float) -> Viewing:
    """The link's time for the bytes is added to the time that the service took for them."""
    url, edge, viewing = urlsplit(stream_url), Edge(), Viewing()
    rule = Rule()
    video = url.path.removesuffix("/stream")
    reader, writer = await asyncio.open_connection(url.hostname, url.port)

    async def ask(request: str, query: str = "", header: str = "", body: str = "") -> bytes:
        method, route = request.split()
        head = f"{method} {video}/{route}?{url.query}{query} HTTP/1.1\r\nHost: {url.netloc}\r\n{header}"
        writer.write(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())
        answer = await reader.readuntil(b"\r\n\r\n")
        if not answer.startswith(b"HTTP/1.1 20"):
            raise SystemExit(f"{request} gave {answer.decode()}")
        return await reader.readexactly(int(answer.partition(b"content-length: ")[2].partition(b"\r")[0] or 0))

    with closing(writer):
        origin, reported_at = None, time.monotonic()  # the origin is the clock's reading at the video's time zero
        while time.monotonic() < until:
            news: dict[str, Any] = json.loads(await ask("GET segments", f"&first={first}"))
            for last in news["segments"][-1:]:
                edge.announce(
                    time.monotonic(), last["start"], last["duration"], last["size"], rule.rate, last["base_size"]
                )
            for segment in news["segments"]:
                start, duration, now = segment["start"], segment["duration"], time.monotonic()
                origin = now - start if origin is None else origin
                plan = Edge.plan(rule.rate if viewing.size else 0, origin + start - now, duration)
                size = min(max(int(plan.size), segment["base_size"]), segment["size"])
                size = len(await ask(f"GET segments/{first}", header=f"Range: bytes=0-{size - 1}\r\n"))
                await asyncio.sleep(8 * size / rate)
                rule.observe(size, time.monotonic() - now)
                lateness = (now := time.monotonic()) + _SECONDS_TO_DECODE - origin - start
                if lateness > 0 and viewing.size:
                    viewing.stalls += 1
                    edge.stall()
                origin += max(lateness, 0)
                origin += duration / Edge.speed(edge.behind(now, now - origin)) - duration
                first, viewing.size, viewing.seconds = first + 1, viewing.size + size, viewing.seconds + duration
            if viewing.size and time.monotonic() > reported_at + news["report_seconds"]:
                report, reported_at = json.dumps({"rate": LINK_SHARE * rule.rate}), time.monotonic()
                await ask("POST reports", header="Content-Type: application/json\r\n", body=report)
    return viewing
