"""A TCP proxy on loopback. All that it sends back, headers included, shares one link whose rate follows a schedule."""

import select
import socket
import socketserver
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import urlsplit

_PACKET = 1400
_CATCH_UP_SECONDS = 0.5


class ThrottlingProxy(socketserver.ThreadingTCPServer):
    """`schedule` has pairs of seconds from the first byte, and bits per second from then on.

    Each request waits for a round trip, and the first on a connection for another.
    """

    daemon_threads = True

    def __init__(self, upstream: str, schedule: Sequence[tuple[float, float]], round_trip: float = 0.03) -> None:
        super().__init__(("127.0.0.1", 0), _Relay)
        self.upstream = "127.0.0.1", urlsplit(upstream).port or 80
        self.round_trip = round_trip
        self.address = f"http://127.0.0.1:{self.server_address[1]}"
        self._schedule, self._lock = schedule, threading.Lock()
        self._started = self._free_at = 0.0
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def carry(self, size: int, not_before: float) -> None:
        """Returns once the link has carried the bytes. It makes up for a late thread, but not for an idle client."""
        with self._lock:
            if not self._started:
                self._started = self._free_at = not_before
            start = max(self._free_at, not_before, time.monotonic() - _CATCH_UP_SECONDS)
            rate = next(rate for since, rate in reversed(self._schedule) if since <= start - self._started)
            self._free_at = done = start + 8 * size / rate
        time.sleep(max(done - time.monotonic(), 0))

    @property
    def seconds(self) -> float:
        """From the first byte to the last so far."""
        return self._free_at - self._started

    @property
    def capacity(self) -> float:
        """The bytes that the link could have carried in that time."""
        edges = [min(since, self.seconds) for since, _ in self._schedule] + [self.seconds]
        return sum(rate * (edges[step + 1] - edges[step]) / 8 for step, (_, rate) in enumerate(self._schedule))


class _Relay(socketserver.BaseRequestHandler):
    server: ThrottlingProxy

    def handle(self) -> None:
        client = self.request
        answer_at = connected_at = time.monotonic() + self.server.round_trip
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        with socket.create_connection(self.server.upstream) as upstream, suppress(OSError):
            while ready := select.select([client, upstream], [], [], 100)[0]:
                if not (data := ready[0].recv(_PACKET)):
                    return
                if ready[0] is client:
                    answer_at = max(time.monotonic(), connected_at) + self.server.round_trip
                    upstream.sendall(data)
                else:
                    self.server.carry(len(data), answer_at)
                    client.sendall(data)
