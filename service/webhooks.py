"""Delivers the outbox to the URLs in the settings, as the Standard Webhooks specification says."""

import base64
import hmac
import logging
import threading
import time
from collections import Counter
from contextlib import suppress

import httpx

from .database import messages
from .database.connection import Database
from .database.messages import Message
from .failures import DATABASE_OUTAGES
from .logs import fields
from .metrics import WEBHOOKS
from .periodic import Periodic
from .settings import Settings, Webhook, back_off

_AT_ONCE_FOR_A_KEY = 4
_LONGEST_WAIT = 3600
_LEASE_IN_TIMEOUTS = 2

_log = logging.getLogger(__name__)


class Webhooks:
    """Each key has threads of its own, so a receiver that hangs holds up no other."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._receivers = {each.owner: each for each in map(Webhook.parse, settings.webhooks)}
        # The environment's proxies are honoured, except for this machine.
        direct: dict[str, None] = {f"all://{host}": None for host in ("localhost", "127.0.0.1", "[::1]")}
        self._http = httpx.Client(timeout=settings.webhook_timeout_seconds, mounts=direct)
        self._lock = threading.Lock()
        self._senders: Counter[str] = Counter()
        self._is_closing = False
        self._subscribe()
        self._duties = Periodic(self._send_webhooks, settings.poll_seconds), Periodic(self._subscribe, _LONGEST_WAIT)

    def close(self) -> None:
        self._is_closing = True
        for duty in self._duties:
            duty.close()

    def _subscribe(self) -> None:
        self._database.run(messages.subscribe, self._receivers)

    def _send_webhooks(self) -> None:
        for owner in self._database.run(messages.owners_with_due, list(self._receivers)):
            with self._lock:
                if self._senders[owner] < _AT_ONCE_FOR_A_KEY:
                    self._senders[owner] += 1
                    threading.Thread(target=self._drain, args=(owner,), daemon=True).start()

    def _drain(self, owner: str) -> None:
        lease = _LEASE_IN_TIMEOUTS * self._settings.webhook_timeout_seconds
        try:
            with suppress(*DATABASE_OUTAGES):
                while not self._is_closing and (message := self._database.run(messages.claim, owner, lease)):
                    self._deliver(message)
        finally:
            with self._lock:
                self._senders[owner] -= 1

    def _deliver(self, message: Message) -> None:
        cause = self._post(self._receivers[message.owner], message)
        WEBHOOKS.labels("failed" if cause else "delivered").inc()
        facts = {"key": message.owner, "webhook_id": message.id, "attempt": message.attempts}
        if cause is None:
            self._database.run(messages.remove, message)
            _log.info("webhook delivered", extra=fields(**facts))
        else:
            wait = back_off(self._settings.retry_seconds, message.attempts, _LONGEST_WAIT)
            self._database.run(messages.put_off, message, wait)
            _log.warning("webhook failed", extra=fields(**facts, cause=cause, next_in=round(wait, 1)))

    def _post(self, receiver: Webhook, message: Message) -> str | None:
        """Returns why it failed. That never quotes the URL, which may hold a secret."""
        timestamp = str(int(time.time()))
        signature = hmac.digest(receiver.secret, f"{message.id}.{timestamp}.{message.body}".encode(), "sha256")
        headers = {
            "Content-Type": "application/json",
            "User-Agent": "fgs",
            "webhook-id": message.id,
            "webhook-timestamp": timestamp,
            "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
        }
        try:
            with self._http.stream("POST", receiver.url, content=message.body, headers=headers) as response:
                return None if response.is_success else f"status {response.status_code}"
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            return type(error).__name__
