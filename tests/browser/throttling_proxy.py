"""A TCP proxy on loopback. All that it sends back, headers included, shares one link whose rate follows a schedule."""

import select
import socket
import socketserver
import threading
import time
from contextlib import suppress
from urllib.parse import urlsplit

_PACKET = 1400
_ROUND_TRIP_SECONDS = 0.03
_CATCH_UP_SECONDS = 0.5


class ThrottlingProxy(socketserver.ThreadingTCPServer):
    """`schedule` has pairs of seconds from the first byte, and bits per second from then on."""

    daemon_threads = True

    def __init__(self, upstream, schedule):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.upstream = "127.0.0.1", urlsplit(upstream).port
        self.address = f"http://127.0.0.1:{self.server_address[1]}"
        self._schedule, self._lock = schedule, threading.Lock()
        self._started = self._free_at = None
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def carry(self, size, not_before):
        """Returns once the link has carried the bytes. It makes up for a late thread, but not for an idle client."""
        with self._lock:
            if self._started is None:
                self._started = self._free_at = not_before
            start = max(self._free_at, not_before, time.monotonic() - _CATCH_UP_SECONDS)
            rate = next(rate for since, rate in reversed(self._schedule) if since <= start - self._started)
            self._free_at = done = start + 8 * size / rate
        time.sleep(max(done - time.monotonic(), 0))

    @property
    def seconds(self):
        """From the first byte to the last so far."""
        return self._free_at - self._started

    @property
    def capacity(self):
        """The bytes that the link could have carried in that time."""
        edges = [min(since, self.seconds) for since, _ in self._schedule] + [self.seconds]
        return sum(rate * (edges[step + 1] - edges[step]) / 8 for step, (_, rate) in enumerate(self._schedule))


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        client, answer_at = self.request, 0
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        with socket.create_connection(self.server.upstream) as upstream, suppress(OSError):
            while ready := select.select([client, upstream], [], [], 100)[0]:
                if not (data := ready[0].recv(_PACKET)):
                    return
                if ready[0] is client:
                    answer_at = time.monotonic() + _ROUND_TRIP_SECONDS
                    upstream.sendall(data)
                else:
                    self.server.carry(len(data), answer_at)
                    client.sendall(data)
