"""The connections of live senders. A browser cannot stream a request's body, so its WebSocket stands in for one."""

import json
from contextlib import suppress
from http import HTTPStatus

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .access import SENDING
from .proxy import route_path


class Senders:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def hanging_up(message: Message) -> None:
            """ffmpeg reads no answer, and would go on sending to a request that has ended."""
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Connection"] = "close"
            await send(message)

        is_sending = SENDING.fullmatch(route_path(scope))
        if scope["type"] == "http":
            await self._app(scope, receive, hanging_up if is_sending else send)
        elif is_sending:
            await self._as_put(scope, receive, send)
        else:
            await send({"type": "websocket.close"})

    async def _as_put(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Binary messages are the body, and a text ends it. The answer is one text: its status, and its body."""
        status = HTTPStatus.OK

        async def body() -> Message:
            message = await receive()
            if message["type"] == "websocket.disconnect":
                return {"type": "http.disconnect"}
            data = message.get("bytes")
            return {"type": "http.request", "body": data or b"", "more_body": data is not None}

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                return
            text = json.dumps({"status": status, "body": json.loads(message["body"])})
            with suppress(OSError, RuntimeError):  # the sender has left
                await send({"type": "websocket.send", "text": text})
                await send({"type": "websocket.close"})

        await receive()
        await send({"type": "websocket.accept"})
        scheme = "https" if scope["scheme"] == "wss" else "http"
        await self._app({**scope, "type": "http", "method": "PUT", "scheme": scheme}, body, answer)
