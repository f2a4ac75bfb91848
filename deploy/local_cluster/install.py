"""Finds PostgreSQL, Redis, Java and Kafka, and installs what is missing where it may."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path

from filelock import FileLock

_POM = Path(__file__).parent / "pom.xml"


class CannotStart(Exception):
    """A part of the cluster is missing and cannot be installed, or did not come up."""


def docker_answers() -> bool:
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=20).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


def require(command: str, package: str, find: Callable[[str], str | None] = shutil.which) -> str:
    """A command's path. Its Debian package is installed if this is root, or sudo needs no password."""
    if found := find(command):
        return found
    sudo = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if not shutil.which("apt-get") or (sudo and not shutil.which("sudo")):
        raise CannotStart(f"{command} is not installed; install {package}")
    print(f"Installing {package}", file=sys.stderr)
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-q", "-o", "DPkg::Lock::Timeout=300"]
    with FileLock(_cache() / "apt.lock"):
        for step in (["update"], ["install", "-y", "--no-install-recommends", package]):
            done = subprocess.run([*apt, *step], capture_output=True, text=True)
    if found := find(command):
        return found
    raise CannotStart(f"{command} is not installed, and installing {package} failed: {done.stderr.strip()[-300:]}")


def postgres_command(name: str) -> str:
    def find(command: str) -> str | None:
        versions = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda p: float(p.parts[-3]))
        return str(versions[-1].with_name(command)) if versions else shutil.which(command)

    return require(name, "postgresql", find)


def java() -> str:
    return require("java", "default-jre-headless")


def kafka_jars() -> Path:
    """Fetched once with Maven, into a cache outside the checkout."""
    jars = _cache() / f"kafka-{sha256(_POM.read_bytes()).hexdigest()[:12]}"
    with FileLock(_cache() / "kafka.lock"):
        if not jars.is_dir():
            print("Fetching Apache Kafka with Maven", file=sys.stderr)
            draft = jars.with_suffix(".part")
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={draft}"]
            done = subprocess.run(
                [require("mvn", "maven"), "-q", "-B", "-f", _POM, *goal], capture_output=True, text=True
            )
            if done.returncode:
                raise CannotStart(f"Maven could not fetch Kafka: {done.stdout.strip()[-500:]}")
            draft.rename(jars)
    return jars


def _cache() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "citygate"
    folder.mkdir(parents=True, exist_ok=True)
    return folder
