"""A static site that can be told to go wrong, in the same way for every browser."""

import re

from starlette.datastructures import MutableHeaders
from starlette.requests import Request

CUT_OFF = "the connection is dropped in mid-answer"
_CONSTANT = re.compile(r"/web/(?!.*worker).*\.js")
"""No test tampers with these, so a browser may keep them."""


class FaultySite:
    """In a query, `rangeless` ignores Range, `private` withholds CORS, and `policy` is the Content-Security-Policy."""

    def __init__(self, folder):
        self.folder, self.address = folder, None
        self.reset()

    def reset(self):
        self.requests = []
        self.interfere = lambda request: None
        """Gives a response to send instead, CUT_OFF or None."""

    def ranges(self, name):
        """The start and end of each that was asked of a file."""
        headers = [request.headers.get("range") for request in self.requests if request.url.path == f"/{name}"]
        edges = [header.removeprefix("bytes=").split("-") for header in headers]
        return [(int(first), int(last) + 1) for first, last in edges]

    def wrap(self, files):
        async def app(scope, receive, send):
            if scope["type"] != "http":
                return await files(scope, receive, send)
            request = Request(scope)
            self.requests.append(request)
            fault, query, bodies = self.interfere(request), request.query_params, []
            ignored = [header for flag, header in [("rangeless", b"range"), ("private", b"origin")] if flag in query]
            scope = scope | {"headers": [header for header in scope["headers"] if header[0] not in ignored]}

            async def tamper(message):
                if message["type"] == "http.response.start":
                    headers = MutableHeaders(scope=message)
                    headers["Cache-Control"] = "max-age=600" if _CONSTANT.fullmatch(scope["path"]) else "no-store"
                    if "policy" in query:
                        headers["Content-Security-Policy"] = query["policy"]
                elif fault is CUT_OFF:
                    bodies.append(message["body"])
                    half = bodies[0][: len(bodies[0]) // 2]
                    message = message | {"body": b"" if bodies[1:] else half, "more_body": True}
                await send(message)

            return await (files if fault in (None, CUT_OFF) else fault)(scope, receive, tamper)

        return app
