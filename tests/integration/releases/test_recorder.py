"""The recorder never replaces a record, and records only the version that it is told."""

import subprocess
import sys

import pytest

from tests.support.releases.records import FIXTURES, VERSIONS, recorded


def refusal_of(version):
    before = {path: path.stat().st_mtime_ns for path in FIXTURES.rglob("*")}
    command = [sys.executable, "-m", "tests.support.releases.record", version]
    done = subprocess.run(command, cwd=FIXTURES.parents[1], capture_output=True, text=True)
    assert done.returncode == 1
    assert {path: path.stat().st_mtime_ns for path in FIXTURES.rglob("*")} == before
    return done.stderr


def test_a_recorded_release_is_not_recorded_again():
    assert "0.1.0 is already recorded" in refusal_of("0.1.0")


def test_code_is_not_recorded_as_another_version():
    assert "not 0.0.1" in refusal_of("0.0.1")


def test_the_first_release_was_recorded_by_its_own_code():
    assert "0.1.0" in VERSIONS
    assert recorded("0.1.0", "release.json")["commit"].startswith("637877f")


@pytest.mark.parametrize("version", VERSIONS)
def test_a_record_is_in_its_own_versions_folder(version):
    assert recorded(version, "release.json")["version"] == version
