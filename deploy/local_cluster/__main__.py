"""`make up` and `make down`: Docker Compose where an engine answers, and local processes elsewhere."""

import json
import os
import secrets
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from citygate_api.roles import Role
from citygate_runtime.auth import Principal, sign
from local_cluster.backing import new_folder, start_local
from local_cluster.cluster import Cluster
from local_cluster.install import CannotStart, docker_answers
from local_cluster.process import started_at

HOME = Path("build/cluster")
STATE = HOME / "state.json"


def up(state: dict[str, Any]) -> None:
    if any(started_at(entry["pid"]) == entry["started"] for entry in state.get("processes", [])):
        sys.exit("The cluster is already up; `make down` stops it.")
    state.setdefault("secret", secrets.token_urlsafe(32))
    if docker_answers():
        state.setdefault("password", secrets.token_hex(16))
        _save(state)
        _compose(state, "up", "--detach", "--build", "--wait")
        url = "http://127.0.0.1:8000"
    else:
        url = _up_locally(state)
    token = sign(Principal(subject="operator token", role=Role.OPERATOR), state["secret"], 30 * 86_400)
    (HOME / "env").write_text(f"export CITYGATE_URL={url}\nexport CITYGATE_API_KEY={token}\n")
    print(f"The cluster is at {url}. To point `citygate` at it: . {HOME / 'env'}")


def _up_locally(state: dict[str, Any]) -> str:
    if not Path(state.get("folder", "/nonexistent")).is_dir():
        state["folder"] = str(new_folder())
    _save(state)
    backing = start_local(Path(state["folder"]))
    try:
        cluster = Cluster(backing, HOME.resolve(), name="citygate", secret=state["secret"]).start()
    except BaseException:
        backing.stop()
        raise
    state["processes"] = [
        {"pid": p.popen.pid, "started": started_at(p.popen.pid), "signal": p.stop_signal, "tier": tier}
        for tier, processes in enumerate((cluster.processes, backing.processes))
        for p in processes.values()
    ]
    _save(state)
    print(f"Kafka is at {backing.kafka_servers}. Logs are in {HOME}, and data in {state['folder']}.")
    return cluster.url


def down(state: dict[str, Any]) -> None:
    """Stop the services, then what they stand on. The data stays for the next `make up`."""
    if "password" in state and docker_answers():
        _compose(state, "down")
    for tier in (0, 1):
        running = [p for p in state.get("processes", []) if p["tier"] == tier and started_at(p["pid"]) == p["started"]]
        for entry in running:
            os.kill(entry["pid"], entry["signal"])
        deadline = time.monotonic() + 60
        while running := [entry for entry in running if started_at(entry["pid"]) == entry["started"]]:
            if time.monotonic() > deadline:
                sys.exit(f"These processes did not stop: {', '.join(str(entry['pid']) for entry in running)}")
            time.sleep(0.2)
    _save({**state, "processes": []})
    print("The cluster is down.")


def _compose(state: dict[str, Any], *arguments: str) -> None:
    secret = {"CITYGATE_SECRET": state["secret"], "POSTGRES_PASSWORD": state["password"]}
    if subprocess.run(["docker", "compose", *arguments], env={**os.environ, **secret}).returncode:
        sys.exit("docker compose failed")


def _save(state: dict[str, Any]) -> None:
    HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
    STATE.write_text(json.dumps(state, indent=2))


if __name__ == "__main__":
    try:
        {"up": up, "down": down}[sys.argv[1]](json.loads(STATE.read_text()) if STATE.exists() else {})
    except CannotStart as error:
        sys.exit(str(error))
