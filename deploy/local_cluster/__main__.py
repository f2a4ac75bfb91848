"""`make up` and `make down`: Docker Compose where an engine answers, and local processes elsewhere."""

import os
import secrets
import subprocess
import sys
import time
from pathlib import Path

from pydantic import BaseModel

from citygate_api.roles import Role
from citygate_runtime.auth import Principal, sign
from local_cluster.backing import new_folder, start_local
from local_cluster.cluster import Cluster
from local_cluster.install import CannotStart, docker_answers
from local_cluster.process import started_at

HOME = Path("build/cluster")
STATE = HOME / "state.json"


class _Started(BaseModel):
    """A local process. `started` tells it from a later one with the same id. The lower `tier` is stopped first."""

    pid: int
    started: str
    signal: int
    tier: int

    def is_running(self) -> bool:
        return started_at(self.pid) == self.started


class _State(BaseModel):
    """What `make up` leaves for `make down`, and for the next `make up`."""

    secret: str = ""
    password: str = ""  # of PostgreSQL, under Docker
    folder: str = ""
    processes: list[_Started] = []


def up(state: _State) -> None:
    if any(entry.is_running() for entry in state.processes):
        sys.exit("The cluster is already up; `make down` stops it.")
    state.secret = state.secret or secrets.token_urlsafe(32)
    if docker_answers():
        state.password = state.password or secrets.token_hex(16)
        _save(state)
        _compose(state, "up", "--detach", "--build", "--wait")
        url = "http://127.0.0.1:8000"
    else:
        url = _up_locally(state)
    token = sign(Principal(subject="operator token", role=Role.OPERATOR), state.secret, 30 * 86_400)
    (HOME / "env").write_text(f"export CITYGATE_URL={url}\nexport CITYGATE_API_KEY={token}\n")
    print(f"The cluster is at {url}. To point `citygate` at it: . {HOME / 'env'}")


def _up_locally(state: _State) -> str:
    if not (state.folder and Path(state.folder).is_dir()):
        state.folder = str(new_folder())
    _save(state)
    backing = start_local(Path(state.folder))
    try:
        cluster = Cluster(backing, HOME.resolve(), name="citygate", secret=state.secret).start()
    except BaseException:
        backing.stop()
        raise
    state.processes = [
        _Started(pid=p.popen.pid, started=started_at(p.popen.pid), signal=p.stop_signal, tier=tier)
        for tier, processes in enumerate((cluster.processes, backing.processes))
        for p in processes.values()
    ]
    _save(state)
    print(f"Kafka is at {backing.kafka_servers}. Logs are in {HOME}, and data in {state.folder}.")
    return cluster.url


def down(state: _State) -> None:
    """Stop the services, then what they stand on. The data stays for the next `make up`."""
    if state.password and docker_answers():
        _compose(state, "down")
    for tier in (0, 1):
        running = [entry for entry in state.processes if entry.tier == tier and entry.is_running()]
        for entry in running:
            os.kill(entry.pid, entry.signal)
        deadline = time.monotonic() + 60
        while running := [entry for entry in running if entry.is_running()]:
            if time.monotonic() > deadline:
                sys.exit(f"These processes did not stop: {', '.join(str(entry.pid) for entry in running)}")
            time.sleep(0.2)
    state.processes = []
    _save(state)
    print("The cluster is down.")


def _compose(state: _State, *arguments: str) -> None:
    secret = {"CITYGATE_SECRET": state.secret, "POSTGRES_PASSWORD": state.password}
    if subprocess.run(["docker", "compose", *arguments], env={**os.environ, **secret}).returncode:
        sys.exit("docker compose failed")


def _save(state: _State) -> None:
    HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
    STATE.write_text(state.model_dump_json(indent=2))


if __name__ == "__main__":
    try:
        {"up": up, "down": down}[sys.argv[1]](
            _State.model_validate_json(STATE.read_text()) if STATE.exists() else _State()
        )
    except CannotStart as error:
        sys.exit(str(error))
