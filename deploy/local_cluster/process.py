"""A server process that is started, signalled and ended by its own id."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from random import SystemRandom

from local_cluster.install import CannotStart

_handed_out: set[int] = set()


def free_port() -> int:
    """Below the ephemeral range, so no outgoing connection takes it while its server restarts."""
    while True:
        port = SystemRandom().randrange(15_000, 32_000)
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            if port not in _handed_out:
                _handed_out.add(port)
                return port


def started_at(pid: int) -> str:
    """Tells a process from a later one that was given the same id. Empty if it has ended."""
    listing = subprocess.run(
        ["ps", "-o", "stat=,lstart=", "-p", str(pid)], capture_output=True, text=True
    ).stdout.split()
    return "" if not listing or listing[0].startswith("Z") else " ".join(listing[1:])


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@dataclass
class Process:
    name: str
    command: Sequence[str | Path]
    log: Path
    port: int
    ready: Callable[[], bool]
    environment: Mapping[str, str] = field(default_factory=dict)
    user: str | None = None
    stop_signal: int = signal.SIGTERM

    def start(self) -> "Process":
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, **self.environment},
                cwd="/",
                user=self.user,
                start_new_session=True,
            )
        return self

    def wait_until_ready(self, seconds: float = 180) -> None:
        deadline = time.monotonic() + seconds
        while not self.ready():
            if self.popen.poll() is not None or time.monotonic() > deadline:
                raise CannotStart(f"{self.name} did not start:\n{self.log.read_text(errors='replace')[-2000:]}")
            time.sleep(0.1)

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()

    def ask_to_stop(self) -> None:
        self.popen.send_signal(signal.SIGCONT)
        self.popen.send_signal(self.stop_signal)

    def stop(self) -> None:
        self.ask_to_stop()
        self.wait_until_stopped()

    def wait_until_stopped(self) -> None:
        try:
            self.popen.wait(30)
        except subprocess.TimeoutExpired:
            self.kill()
