"""A plain web server for one file, with the faults that real ones have."""

import re
import threading
import zlib
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class StaticServer(ThreadingHTTPServer):
    def __init__(self, data):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.data = data
        self.url = f"http://127.0.0.1:{self.server_port}/video.mp4"
        self.honours_ranges = True
        self.requests = []
        """The headers of each."""
        self.sent = 0
        self.before_sending = lambda start, stop: stop
        """May block. Gives the offset at which the response stops."""
        self.stops_by_hanging = False
        self.released = threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def handle_error(self, *_):
        """Clients drop connections on purpose."""

    def stop(self):
        self.released.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        server, data = self.server, self.server.data
        server.requests.append(self.headers)
        if not self.path.startswith("/video.mp4"):
            return self.send_error(404)
        wanted = server.honours_ranges and re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        start, stop = (int(wanted[1]), min(int(wanted[2]) + 1, len(data))) if wanted else (0, len(data))
        end = server.before_sending(start, stop)
        self.send_response(206 if wanted else 200)
        self.send_header("Content-Length", str(stop - start))
        self.send_header("ETag", f'"{zlib.crc32(data)}"')
        if wanted:
            self.send_header("Content-Range", f"bytes {start}-{stop - 1}/{len(data)}")
        server.sent += end - start
        with suppress(OSError):
            self.end_headers()
            self.wfile.write(data[start:end])
        if end < stop:
            self.close_connection = True
            server.released.wait(120 if server.stops_by_hanging else 0)
        return None

    def log_message(self, *_):
        pass
