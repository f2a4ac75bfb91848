"""The comparison of commands reports each kind of break, and lets additions pass."""

from typing import Annotated, Literal

import pytest
import typer

from tests.support.releases.commands import breaks, describe, not_run

PAY = "citygate pay"


def commands():
    app = typer.Typer(add_completion=False)

    @app.command()
    def pay(
        account: str,
        amount: Annotated[str, typer.Option("--amount", "-a")],
        tender: Literal["cash", "check"] = "cash",
        note: Annotated[list[str] | None, typer.Option(envvar="NOTE")] = None,
        as_json: Annotated[bool, typer.Option("--json")] = False,
    ): ...

    @app.command()
    def serve(): ...

    return describe(app)


def breaks_after(changes):
    """The breaks after these inputs of `pay` are replaced. None removes one."""
    new = commands()
    new[PAY] = {name: facts for name, facts in (new[PAY] | changes).items() if facts is not None}
    return [line.removeprefix(f"{PAY}: ") for line in breaks(commands(), new)]


def test_a_command_is_described_by_its_inputs():
    assert commands()[PAY] == {
        "#1": {"required": True},
        "--amount": {"required": True},
        "-a": {"required": True},
        "--tender": {"choices": ["cash", "check"]},
        "--note": {"repeats": True, "variable": "NOTE"},
        "--json": {"switch": True},
    }


def test_a_removed_command_is_a_break_and_a_new_one_is_not():
    fewer = {name: inputs for name, inputs in commands().items() if name != PAY}
    assert breaks(commands(), fewer) == ["citygate pay is gone"]
    assert breaks(fewer, commands()) == []


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"#1": None}, "#1 is gone"),
        ({"-a": None}, "-a is gone"),
        ({"#2": {"required": True}}, "#2 is now required"),
        ({"--till": {"required": True}}, "--till is now required"),
        ({"--tender": {"required": True}}, "--tender is now required"),
        ({"--tender": {"choices": ["cash"]}}, "--tender can no longer be check"),
        ({"--amount": {"choices": ["1"]}}, "--amount can no longer be any text"),
        ({"--amount": {"switch": True}}, "--amount no longer takes a value"),
        ({"--json": {}}, "--json now takes a value"),
        ({"--note": {"variable": "NOTE"}}, "--note can no longer be repeated"),
        ({"--note": {"repeats": True}}, "--note no longer reads NOTE"),
    ],
)
def test_a_break_is_reported(changes, expected):
    assert breaks_after(changes) == [expected]


@pytest.mark.parametrize(
    "changes",
    [
        {"#2": {}, "--till": {}},
        {"#1": {}, "--amount": {"variable": "AMOUNT", "repeats": True}},
        {"--tender": {"choices": ["wire", "check", "cash"]}},
        {"--tender": {}},
    ],
)
def test_an_addition_passes(changes):
    assert breaks_after(changes) == []


def test_a_command_with_json_that_is_not_run_is_named():
    assert not_run(commands(), ["citygate payments list", "citygate serve"]) == [PAY]
    assert not_run(commands(), ["citygate pay (in cash)"]) == []
