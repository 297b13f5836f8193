"""Signed tokens, each of which opens one video for a time, at no more than a rate, or takes one video in."""

import base64
import hmac
import re
import time
from dataclasses import dataclass
from http import HTTPStatus

from .problems import Refusal

_TOKEN = re.compile(r"(?P<expires>[0-9]{1,12})\.(?P<rate>[0-9]{1,13})\.[\w-]{32}", re.ASCII)
_UPLOAD, SEND = "upload:", "send:"
"""They keep a token for sending a video from being one for watching it."""


@dataclass(frozen=True)
class Grant:
    video_id: str
    expires_at: int
    max_rate: int | None


class Signer:
    def __init__(self, secret: str) -> None:
        self._secret = secret.encode()

    def sign(self, grant: Grant) -> str:
        terms = f"{grant.expires_at}.{grant.max_rate or 0}"
        signature = hmac.digest(self._secret, f"{grant.video_id}.{terms}".encode(), "sha256")
        return f"{terms}.{base64.urlsafe_b64encode(signature[:24]).decode()}"

    def verify(self, video_id: str, token: str) -> Grant:
        parts = _TOKEN.fullmatch(token)
        grant = Grant(video_id, int(parts["expires"]), int(parts["rate"]) or None) if parts else None
        if grant is None or not hmac.compare_digest(token, self.sign(grant)):
            raise Refusal(HTTPStatus.FORBIDDEN, "the token of this link is not valid here")
        if grant.expires_at <= time.time():
            raise Refusal(HTTPStatus.FORBIDDEN, "this link has expired")
        return grant

    def sign_sending(self, video_id: str, expires_at: int) -> str:
        return self.sign(Grant(SEND + video_id, expires_at, None))

    def sign_upload(self, link_id: str, expires_at: int) -> str:
        return f"{link_id}.{self.sign(Grant(_UPLOAD + link_id, expires_at, None))}"

    def verify_upload(self, token: str) -> Grant:
        link_id, _, rest = token.partition(".")
        return self.verify(_UPLOAD + link_id, rest)
