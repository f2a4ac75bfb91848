"""Records what a release promises, in tests/fixtures/<version>. Commit the release, then run:

    python -m tests.support.releases.record VERSION

It records the `citygate` that Python imports, which must be a clean checkout of that version. For another checkout
than this one, put its `services`, `shared` and `deploy` on PYTHONPATH. A record is never made twice.
"""

import argparse
import io
import runpy
import shutil
import subprocess
import sys
import tomllib
from contextlib import chdir, redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch
from zipfile import ZIP_DEFLATED, ZipFile

import citygate_console
from local_cluster.backing import any_backing
from local_cluster.cluster import Cluster
from local_cluster.install import postgres_command
from tests.support.releases import commands, history, messages
from tests.support.releases.records import FIXTURES, as_lines
from tests.support.releases.shell import Shell, run_apart, served
from tests.support.releases.tour import take_tour

CHECKOUT = Path(citygate_console.__file__).parents[2]


def record(version):
    """The folder appears only when all of it has been made."""
    target = FIXTURES / version
    if target.exists():
        raise SystemExit(f"{version} is already recorded, and a record never changes")
    commit = _commit_of(version)
    with TemporaryDirectory() as scratch:
        made = Path(scratch, "record")
        made.mkdir()
        _write(made / "release.json", {"version": version, "commit": commit}, 1)
        for part in (_record_surface, _record_embedded, _record_cluster):
            with TemporaryDirectory() as folder, chdir(folder):
                part(made, Path(folder))
        _require_one_checkout()
        shutil.copytree(made, target)
    return target


def _commit_of(version):
    found = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    if found != version:
        raise SystemExit(f"the code in {CHECKOUT} is {found}, not {version}")
    if _git("status", "--porcelain", "services", "shared"):
        raise SystemExit(f"the code in {CHECKOUT} has changes that are not committed")
    return _git("rev-parse", "HEAD")


def _require_one_checkout():
    """An installed Citygate supplies, unseen, any package that the checkout lacks."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("citygate_", "local_cluster")) and not Path(module.__file__).is_relative_to(CHECKOUT):
            raise SystemExit(f"{name} came from outside {CHECKOUT}, so nothing was recorded")


def _git(*arguments):
    return subprocess.run(["git", *arguments], cwd=CHECKOUT, capture_output=True, text=True, check=True).stdout.strip()


def _citygate(*arguments, check=False):
    """`python -m citygate_console` in this process. The tests' own harness runs only the code beside it."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err), patch("sys.argv", ["citygate", *arguments]):
        try:
            runpy.run_module("citygate_console", run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
    if isinstance(status, str):
        err.write(status)
        status = 1
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())


def _record_surface(made, folder):
    has_own_package = (CHECKOUT / "services" / "citygate_cli").is_dir()  # 0.1.0 keeps its commands in the console
    main = import_module("citygate_cli.main" if has_own_package else "citygate_console.cli.main")
    app = main.application() if has_own_package else main.app
    _write(made / "commands.json", commands.describe(app), 1)
    tour = take_tour(_citygate, folder)
    _write(made / "json-fields.json", tour.fields, 1)
    _write(made / "csv-columns.json", tour.columns, 1)
    _write(made / "openapi.json", tour.documents["openapi"], 3)
    _write(made / "messages.json", messages.describe(tour.documents["asyncapi"]), 3)


def _record_embedded(made, folder):
    shell = Shell(_citygate).adding("--data-dir", "store")
    shell.json(f"utility load {history.UTILITY} --business-date 2025-07-01")
    with served(folder / "store") as url:
        facts = history.play(Shell(_citygate), url, shell.text("token").strip())
        shell.text("backup backup")
    _write(made / "embedded.json", facts, 3)
    _zip(folder / "backup", made / "embedded-backup.zip")


def _record_cluster(made, folder):
    with any_backing() as backing:
        with Cluster(backing, folder) as cluster:
            facts = history.play(Shell(_citygate), cluster.url, cluster.token)
            run_apart("backup", "backup", "--cluster", environment=cluster.environment)
        (folder / "dump").mkdir()
        for service in cluster.ports:
            url = cluster.environment["CITYGATE_DATABASE_URL"].replace("{service}", service)
            options = ["--no-owner", "--no-acl", f"--file=dump/{service}.sql"]
            subprocess.run([postgres_command("pg_dump"), *options, url], check=True)
    _write(made / "cluster.json", {"secret": cluster.secret, **facts}, 3)
    _zip(folder / "backup", made / "cluster-backup.zip")
    _zip(folder / "dump", made / "cluster-dump.zip")


def _write(path, value, depth):
    path.write_text(as_lines(value, depth) + "\n", "utf-8")


def _zip(folder, path):
    with ZipFile(path, "x", ZIP_DEFLATED, compresslevel=9) as archive:
        for file in sorted(folder.iterdir()):
            archive.write(file, file.name)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("version")
    print(f"Recorded {record(parser.parse_args().version)}")
