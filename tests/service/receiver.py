"""An application that takes webhooks, and checks each with the Standard Webhooks library."""

import base64
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

from tests.service.processes import wait_for

SECRET = "whsec_" + base64.b64encode(b"a secret for the tests, 32 bytes").decode()


class Receiver(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.setting = f"{SECRET}:http://127.0.0.1:{self.server_port}/hook?from=fgs"
        self.attempts = []
        self.status_for = lambda message: 204
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def about(self, path):
        """Every attempt at a message about that video or batch."""
        return [each for each in self.attempts if each["data"]["id"] == path[-32:]]

    def delivered(self, path):
        return wait_for(lambda: [each for each in self.about(path) if each["status"] == 204])


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = Webhook(SECRET).verify(self.rfile.read(int(self.headers["content-length"])), dict(self.headers))
        status = self.server.status_for(message)
        self.server.attempts.append(message | {"id": self.headers["webhook-id"], "status": status, "at": time.time()})
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *arguments):
        pass
