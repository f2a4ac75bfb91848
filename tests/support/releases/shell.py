"""Drives a release from outside, as a user's script would: by its command line and by HTTP."""

import json
import os
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass, replace

import httpx

from local_cluster.process import Process, free_port, listens

PROGRAM = [sys.executable, "-m", "citygate_console"]  # the one name that every release answers to
_SERVICES = ("accounts", "metering", "rating", "budget", "payments", "gas_cost")


@dataclass(frozen=True)
class Shell:
    """Runs command lines, each with `flags` added. `citygate(*arguments, check=)` gives a CompletedProcess."""

    citygate: Callable
    flags: tuple = ()

    def adding(self, *flags):
        return replace(self, flags=(*self.flags, *map(str, flags)))

    def text(self, line, status=0):
        done = self.citygate(*shlex.split(line), *self.flags, check=False)
        assert done.returncode == status, f"citygate {line}: exit status {done.returncode}\n{done.stderr}"
        return done.stdout

    def json(self, line, status=0):
        return json.loads(self.text(f"{line} --json", status))


def run_apart(*arguments, environment):
    """Runs one command in a process of its own, for those that are set up by CITYGATE_* variables."""
    done = subprocess.run(
        [*PROGRAM, *map(str, arguments)], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@contextmanager
def served(store, environment=None):
    """Serves an embedded store, and gives its address."""
    port = free_port()
    command = [*PROGRAM, "serve", "--data-dir", str(store), "--port", str(port)]
    server = Process(
        "serve", command, store.with_suffix(".log"), port, lambda: listens(port), environment or {}
    ).start()
    try:
        server.wait_until_ready()
        yield f"http://127.0.0.1:{port}"
    finally:
        server.stop()


def http(url, key=None):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    return httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False)


@contextmanager
def signed_in(url, username, password):
    """A client with the session that the sign-in form gives. Raises PermissionError if the form refuses."""
    with http(url) as browser:
        token = re.search(r'name="csrf_token" value="([^"]+)"', browser.get("/login").text)[1]
        answer = browser.post("/login", data={"csrf_token": token, "username": username, "password": password})
        if not answer.is_redirect:
            raise PermissionError(f"{username} could not sign in: {answer.status_code}")
        yield browser


def settle(client, utility):
    """Waits until two rounds find every service idle and unmoved."""
    deadline, before = time.monotonic() + 120, None
    while time.monotonic() < deadline:
        paths = [f"/api/v1/utilities/{utility}/services/{name}/status" for name in _SERVICES]
        now = [client.get(path).raise_for_status().json() for path in paths]
        if now == before and not any(status["pending"] for status in now):
            return
        before = now
        time.sleep(0.1)
    raise TimeoutError(f"the services are still busy: {before}")
