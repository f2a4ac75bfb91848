"""The routes, topics, `--json` outputs and CSV files of every recorded release have changed only by addition."""

import pytest

from citygate_cli.main import application
from tests.support.harness import citygate
from tests.support.releases import commands, messages, openapi
from tests.support.releases.outputs import column_breaks, field_breaks
from tests.support.releases.records import VERSIONS, recorded
from tests.support.releases.tour import take_tour

every_release = pytest.mark.parametrize("version", VERSIONS)


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    return take_tour(citygate, tmp_path_factory.mktemp("tour"))


@every_release
def test_commands_arguments_and_flags_are_only_added(version):
    assert commands.breaks(recorded(version, "commands.json"), commands.describe(application())) == []


@every_release
def test_routes_and_their_fields_are_only_added(version, tour):
    assert openapi.breaks(recorded(version, "openapi.json"), tour.documents["openapi"]) == []


@every_release
def test_topics_and_their_fields_are_only_added(version, tour):
    assert messages.breaks(recorded(version, "messages.json"), messages.describe(tour.documents["asyncapi"])) == []


@every_release
def test_the_fields_of_json_outputs_are_only_added(version, tour):
    assert field_breaks(recorded(version, "json-fields.json"), tour.fields) == []


@every_release
def test_the_columns_of_csv_files_are_only_added(version, tour):
    assert column_breaks(recorded(version, "csv-columns.json"), tour.columns) == []


def test_the_tour_runs_every_command_that_has_json(tour):
    assert commands.not_run(commands.describe(application()), tour.fields) == [], (
        "add them to tests/support/releases/tour.py"
    )


@every_release
def test_a_release_has_the_fields_of_every_command_that_had_json(version):
    assert commands.not_run(recorded(version, "commands.json"), recorded(version, "json-fields.json")) == []
