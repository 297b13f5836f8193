"""Postgres and S3 for the tests: real servers of their own on loopback, and a relay that can cut them off."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psycopg
import pytest

from tests.service.processes import wait_for


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def postgres_server():
    """Gives its port."""
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if initdb is None:
        pytest.skip("Postgres is not installed (apt install postgresql), so API nodes and workers are not tested on it")
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        quiet = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run([initdb, "-D", "data", "-U", "fgs", "-A", "trust", "-E", "UTF8", "-N"], check=True, **quiet)
        port = free_port()
        command = [Path(initdb).with_name("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", "", "-F"]
        with subprocess.Popen(command, **quiet) as process:

            def is_up():
                assert process.poll() is None, "Postgres did not start"
                with suppress(psycopg.OperationalError), connect(port):
                    return True

            try:
                wait_for(is_up)
                yield port
            finally:
                process.send_signal(signal.SIGQUIT)


def connect(port, database="postgres"):
    return psycopg.connect(host="127.0.0.1", port=port, user="fgs", dbname=database, autocommit=True)


@contextmanager
def s3_server():
    """moto's. Gives its port."""
    port = free_port()
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    environment = os.environ | {"AWS_EC2_METADATA_DISABLED": "true"}
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(lambda: _listens(process, port))
            yield port
        finally:
            process.kill()


@contextmanager
def nginx(port, service_port):
    """With the configuration that the manual gives."""
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if program is None:
        pytest.skip("nginx is not installed (apt install nginx-light)")
    location = (Path(__file__).parents[2] / "docker/nginx.conf").read_text().replace(":8000", f":{service_port}")
    paths = "".join(f"{kind}_temp_path temp;" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    http = f"access_log off; {paths} server {{ listen 127.0.0.1:{port};\n{location} }}"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "conf").write_text(f"daemon off; master_process off; pid pid; events {{}} http {{ {http} }}")
        with subprocess.Popen([program, "-p", folder, "-c", "conf", "-e", "stderr"]) as process:
            try:
                wait_for(lambda: _listens(process, port))
                yield
            finally:
                process.kill()


def _listens(process, port):
    assert process.poll() is None, f"{process.args[:3]} did not start"
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


class Bucket:
    def __init__(self, port, name):
        self.name, self._url = name, f"http://127.0.0.1:{port}/{name}"
        self._ask("PUT")

    def contents(self):
        """With any multipart uploads that were begun and not ended, and without the storage's identity."""
        keys = re.findall("<Key>(.*?)</Key>", self._ask("GET", "?list-type=2") + self._ask("GET", "?uploads"))
        return sorted(key for key in keys if not key.endswith("/identity"))

    def _ask(self, method, query=""):
        # moto checks no signature, but treats a request without one as a stranger's.
        headers = {"Authorization": "AWS4-HMAC-SHA256 Credential=dummy/20200101/us-east-1/s3/aws4_request"}
        return (
            httpx.request(method, self._url + query, headers=headers, trust_env=False, timeout=120)
            .raise_for_status()
            .text
        )


class Relay:
    """Passes connections on to a loopback port, except during an `outage` or a `stall`."""

    def __init__(self, target_port):
        self._target, self._listener = ("127.0.0.1", target_port), socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.bytes_sent = self.bytes_returned = 0
        self.break_after = None
        """Once it has sent so many bytes, it breaks that connection."""
        self.rate = None
        """In bits per second, each way, for all connections together."""
        self._free_at, self._is_flowing = [0, 0], threading.Event()
        self._is_flowing.set()
        self._is_cut, self._open, self._lock = False, set(), threading.Lock()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        _hang_up(self._listener)
        self._listener.close()

    @contextmanager
    def outage(self):
        with self._lock:
            self._is_cut = True
            _hang_up(*self._open)
        try:
            yield
        finally:
            self._is_cut = False

    @contextmanager
    def stall(self):
        """Connections stay open, and nothing passes."""
        self._is_flowing.clear()
        try:
            yield
        finally:
            self._is_flowing.set()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._relay, args=(self._listener.accept()[0],), daemon=True).start()

    def _relay(self, near):
        with near, suppress(OSError), socket.create_connection(self._target) as far:
            with self._lock:
                if self._is_cut:
                    return
                self._open.add(near)
            for each in near, far:
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            forward = threading.Thread(target=self._copy, args=(near, far, False), daemon=True)
            forward.start()
            self._copy(far, near, True)
            forward.join()
            with self._lock:
                self._open.discard(near)

    def _copy(self, source, target, is_answer):
        with suppress(OSError):
            while data := source.recv(1 << 13 if self.rate else 1 << 16):
                self._is_flowing.wait()
                with self._lock:
                    self.bytes_returned += is_answer * len(data)
                    self.bytes_sent += (not is_answer) * len(data)
                    due = max(self._free_at[is_answer], time.monotonic()) + (
                        8 * len(data) / self.rate if self.rate else 0
                    )
                    self._free_at[is_answer] = due
                time.sleep(max(due - time.monotonic(), 0))
                target.sendall(data)
                if self.break_after is not None and self.bytes_sent >= self.break_after:
                    self.break_after = None
                    break
        _hang_up(source, target)


def _hang_up(*connections):
    for connection in connections:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)
