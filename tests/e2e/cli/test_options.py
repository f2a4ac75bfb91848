"""The shared options mean one thing in every command, and a refusal is in plain words."""

import csv
import io
import json
from collections import defaultdict

import pytest
from typer.main import get_command

from citygate_cli.main import application
from tests.support.harness import citygate, close_days, open_account, read_meter

VARIABLES = {
    "--utility": "CITYGATE_UTILITY",
    "--data-dir": "CITYGATE_DATA_DIR",
    "--url": "CITYGATE_URL",
    "--api-key": "CITYGATE_API_KEY",
    "--json": None,
}
# docs/accounts.md gives the reason for each.
WITHOUT_THEIR_VARIABLE = {("day catch-up", "--utility"), ("demo", "--utility"), ("token", "--data-dir")}
RATE = ["rate", "--schedule", "G1", "--usage", "100", "--unit", "ccf"]
AUGUST = ["--from", "2025-08-01", "--to", "2025-09-01"]


def options_under(command, words=()):
    """(command, flag, option) for each flag in the tree."""
    for option in command.params:
        yield from ((" ".join(words), flag, option) for flag in option.opts if flag.startswith("--"))
    for word, below in getattr(command, "commands", {}).items():
        yield from options_under(below, (*words, word))


@pytest.fixture(scope="module")
def tree():
    return get_command(application())


def test_each_shared_option_has_one_variable_and_each_variable_one_option(tree):
    found = list(options_under(tree))
    assert {flag for _, flag, _ in found} >= VARIABLES.keys()
    for command, flag, option in found:
        if flag in VARIABLES:
            variable = None if (command, flag) in WITHOUT_THEIR_VARIABLE else VARIABLES[flag]
            assert (option.envvar, option.is_flag) == (variable, flag == "--json"), (command, flag)
        else:
            assert option.envvar not in filter(None, VARIABLES.values()), (command, flag)


def test_a_command_that_takes_a_url_takes_a_key_and_a_store_too(tree):
    flags = defaultdict(set)
    for command, flag, _ in options_under(tree):
        flags[command].add(flag)
    remote = [own for own in flags.values() if own & {"--url", "--api-key"}]
    assert remote
    assert all(own >= {"--url", "--api-key", "--data-dir"} for own in remote)


def test_every_command_is_found_when_only_its_module_is_loaded(tree):
    assert [name for name in tree.commands if name not in get_command(application(name)).commands] == []
    assert list(get_command(application("rate")).commands) == ["rate"]


@pytest.fixture(scope="module")
def two_utilities(embedded):
    loaded = [embedded.load("enstar", "2025-08-01") for _ in range(2)]
    for api in loaded:
        open_account(api, "A", "2025-08-01", "G1")
        read_meter(api, "M-A", {"2025-08-01": 0})
        close_days(api, "2025-08-31")
        read_meter(api, "M-A", {"2025-09-01": 100})
        close_days(api, "2025-09-01")
    return [api.utility for api in loaded]


def test_the_variable_narrows_an_export_as_the_flag_does(embedded, two_utilities, monkeypatch):
    def exported(*flags):
        return embedded.cli("export", "bills", *flags).stdout

    def utilities_in(text):
        return {row["utility"] for row in csv.DictReader(io.StringIO(text))}

    first, second = two_utilities
    whole, by_flag = exported(), exported("--utility", first)
    assert utilities_in(whole) >= {first, second}
    assert utilities_in(by_flag) == {first}
    monkeypatch.setenv("CITYGATE_UTILITY", first)
    assert exported() == by_flag
    assert utilities_in(exported("--utility", second)) == {second}
    assert exported("--utility", "") == whole
    monkeypatch.setenv("CITYGATE_UTILITY", "mistyped")
    assert embedded.cli("export", "bills", check=False).returncode == 1


def test_an_audit_that_the_variable_narrows_says_so(embedded, two_utilities, monkeypatch):
    monkeypatch.setenv("CITYGATE_UTILITY", two_utilities[0])
    done = embedded.cli("audit", "--json")
    assert json.loads(done.stdout)["ok"]
    assert f"auditing only {two_utilities[0]}" in done.stderr


def test_rate_takes_its_utility_from_the_variable(monkeypatch):
    by_flag = citygate(*RATE, *AUGUST, "--utility", "enstar").stdout
    monkeypatch.setenv("CITYGATE_UTILITY", "enstar")
    assert citygate(*RATE, *AUGUST).stdout == by_flag


def test_rate_suggests_another_date_only_where_that_could_help():
    def refusal(*flags):
        return citygate(*RATE, "--utility", "enstar", *flags, check=False).stderr

    assert "--rates-on" in refusal("--from", "2001-01-01", "--to", "2001-02-01")
    assert refusal(*AUGUST, "--jurisdiction", "nowhere").endswith("taxes.yaml has sample-city")


def test_a_bad_field_and_a_bad_path_are_refused_in_plain_words(embedded, two_utilities, tmp_path):
    def refusal(*words):
        done = embedded.cli(*words, "--utility", two_utilities[0], check=False)
        assert (done.returncode, done.stdout) == (1, "")
        return done.stderr

    too_fine = refusal("payments", "take", "A", "--amount", "1.234")
    assert too_fine == "citygate: the request is not valid\n  amount: may have at most 2 decimal places"
    out = tmp_path / "absent" / "A.pdf"
    assert refusal("print", "statement", "A", "--out", out) == f"citygate: {out}: No such file or directory"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["serve", "--port", "abc"], "'--port': must be a whole number"),
        (["demo", "--accounts", "0"], "'--accounts': must be at least 1"),
        (["reads", "inspect", __file__, "--date-order", "x"], "'--date-order': 'x' is not one of 'mdy', 'dmy'"),
    ],
)
def test_a_bad_option_is_refused_in_plain_words(arguments, cause):
    refused = citygate(*arguments, check=False)
    assert refused.returncode == 2
    assert cause in refused.stderr


@pytest.mark.parametrize(
    ("name", "cause"), [("BATCH_SIZE", ": must be a whole number"), ("SERVICE_URLS", " must be JSON")]
)
def test_a_bad_setting_is_refused_by_its_variable(name, cause, monkeypatch):
    monkeypatch.setenv(f"CITYGATE_{name}", "x")
    assert f"CITYGATE_{name}{cause}" in citygate("migrate", check=False).stderr
