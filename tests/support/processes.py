"""Run `fairshift` as its operator does: real processes, real signals, a real port.

with serving() as server:
    httpx.get(server.setup_link)
    token = server.run("token", "ana@example.org").stdout.strip()
    server.kill("postgres")
    server.wait_until_ready()
"""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil

from services.postgres import EmbeddedPostgres, is_alive

COMMAND = [sys.executable, "-m", "services"]
PATIENCE_SECONDS = 300


def wait_for(condition, what, seconds=PATIENCE_SECONDS):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.05)
    return value


def answers(url):
    try:
        return httpx.get(url, timeout=5, verify=False, trust_env=False).status_code == 200
    except httpx.TransportError:
        return False


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def clean_environment(extra=None):
    """The developer's own FAIRSHIFT_* settings never reach a test."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("FAIRSHIFT_")}
    return inherited | (extra or {})


def fairshift(*arguments, env=None):
    """Run a command to its end; returns the `CompletedProcess`, with text output."""
    command = [*COMMAND, *map(str, arguments)]
    environment = clean_environment(env)
    return subprocess.run(command, capture_output=True, text=True, env=environment, timeout=PATIENCE_SECONDS)


@contextmanager
def data_directory():
    """Not pytest's tmp_path: under root, the account that runs PostgreSQL may not enter that."""
    with tempfile.TemporaryDirectory(prefix="fairshift-test-") as name:
        try:
            yield Path(name)
        finally:
            if Path(name, "postgres", "postmaster.pid").exists():
                with EmbeddedPostgres(Path(name)):  # Takes over what a killed launcher left, to stop it.
                    pass


class Server:
    """One `fairshift serve` or `fairshift demo`. After `stop` or `kill("launcher")` it can `start` again."""

    def __init__(self, data_dir, command="serve", env=None):
        self.data_dir = data_dir
        self.command = command
        self.env = env
        self.port = 0
        self.process = None
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115 (closed by `close`)

    def start(self):
        self._log.truncate(0)
        self.process = subprocess.Popen(
            [*COMMAND, self.command, "--port", str(self.port), "--data-dir", str(self.data_dir)],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            env=clean_environment(self.env),
        )
        wait_for(lambda: "Ctrl-C" in self.output or self.process.poll() is not None, "the launcher")
        assert self.process.poll() is None, self.output
        self.port = self.port or self._listening_port()

    def _listening_port(self):
        # Not from the printed URL, which FAIRSHIFT_BASE_URL may have replaced.
        listeners = [c for c in psutil.Process(self.pids["portal"]).net_connections() if c.status == "LISTEN"]
        return listeners[0].laddr.port

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def output(self):
        """All that the processes have printed since `start`."""
        descriptor = self._log.fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    @property
    def setup_link(self):
        """None once there is a coordinator."""
        found = re.search(r"first coordinator: (\S+)", self.output)
        return found and found[1]

    @property
    def pids(self):
        """Today's process ids, by name: launcher, postgres, allocator, checker, portal."""
        return self._record()["pids"]

    @property
    def database_url(self):
        return self._record()["embedded_url"]

    def _record(self):
        return json.loads((self.data_dir / "fairshift.json").read_text())

    def run(self, *arguments):
        """Run another command on this data directory."""
        return fairshift(*arguments, "--data-dir", self.data_dir, env=self.env)

    def kill(self, name):
        """kill -9 one process. The launcher replaces any but itself."""
        pid = self.pids[name]
        os.kill(pid, signal.SIGKILL)
        wait_for(lambda: not is_alive(pid), f"the {name} to die")
        if name == "launcher":
            self.process.wait()

    def wait_until_ready(self):
        wait_for(lambda: all(map(is_alive, self.pids.values())), "every process to be back")
        wait_for(lambda: answers(f"{self.url}/readyz"), "the portal to be ready")

    def stop(self, how=signal.SIGTERM):
        """Returns the launcher's exit status."""
        self.process.send_signal(how)
        return self.process.wait(PATIENCE_SECONDS)

    def close(self):
        if self.process:
            self.stop()
        self._log.close()


@contextmanager
def serving(command="serve", env=None):
    """A started `Server` on a new data directory. `env` adds settings."""
    with data_directory() as data_dir:
        server = Server(data_dir, command, env)
        try:
            server.start()
            yield server
        finally:
            server.close()
