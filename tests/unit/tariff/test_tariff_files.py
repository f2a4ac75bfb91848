"""`citygate tariff check`, `show`, `diff` and `schema`, and the library's manual."""

import json
import re
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest
import yaml

from citygate_tariff import bundled_utilities, check_utility, parse_versions, utility_files
from citygate_tariff.sheet import as_yaml, differences
from tests.support.harness import citygate
from tests.support.tariffs import book_of, flat_rate, made_up_files

GS = "tariffs/gs-2024-09-01.yaml"
UTAH = utility_files("enbridge-utah")
DOCS = Path(__file__).parents[3] / "docs"


def line_of(text, words):
    return next(number for number, line in enumerate(text.splitlines(), 1) if words in line)


@pytest.mark.parametrize(
    ("file", "old", "new", "at", "cause"),
    [
        (GS, "{over: 45}", "{over: 50}", "over: 50", "gap in blocks: this one begins at 50, not at 45"),
        (GS, "{over: 45}", "{over: 40}", "over: 40", "overlap in blocks"),
        (GS, "{over: 45}", "{over: 45, up_to: 90}", "up_to: 90", "nothing prices use over 90"),
        (GS, "monthly_cap:", "montly_cap:", "montly_cap", "unknown key 'montly_cap'"),
        (GS, "{min_days: 25,", "{min_days: 25, Rev 2,", "Rev 2", "a comma ends a value"),
        (GS, "name: General", "nmae: General", "nmae", "did you mean name?"),
        (GS, "2.65544", "2.65545", "subtotal:", "add up to 2.69156, but the sheet's subtotal is 2.69155"),
        (GS, "8.59518", "8.59519", "total_rate", "add up to 8.59518"),
        (GS, "[2.65544, 1.38725]", "[2.65544]", "2.65544", "summer needs a rate for each of 2 blocks"),
        (GS, "-0.18679", "(0.18679)", "0.18679", "'(0.18679)' is not a number"),
        (GS, "unit: dth", "unit: dth\nunit: therm", "unit: therm", "already on line 4"),
        (GS, "2024-09-01", "9/1/2024", "effective", "write it as YYYY-MM-DD"),
        (GS, "summer: 04-01", "summer: 02-30", "02-30", "not a day of every year"),
        (GS, "when: {manual_read", "when: {manual", "when: {manual", "not declared"),
        (GS, "label: Commodity", "label: Commodity: gas", "Commodity: gas", "not valid YAML"),
        (GS, "schedule: GS", "schedule: gs", "schedule: gs", "a new schedule beside 'GS'"),
        (GS, "    code: manual", "\tcode: manual", "code: manual", "indent with spaces, not tabs"),
        (GS, "effective: 2024-09-01", "effective: 2024-07-01", "effective", "overlap in dates"),
        ("tariffs/gs-2024-07-01.yaml", "unit:", "until: 2024-08-01\nunit:", "until", "gap in dates"),
        ("tariffs/gs-2024-07-01.yaml", "unit:", "until: 2024-10-01\nunit:", "until", "overlap in dates"),
        ("tariffs/tsm-2024-09-01.yaml", "38.78", "38.87", "annual: 40.82", "add up to 40.91213"),
        ("tariffs/tbf-2024-09-01.yaml", "rates_of: TSL", "rates_of: TS", "rates_of: TS", "no schedule 'TS'"),
        ("taxes.yaml", "less: [franchise_fee]", "less: [fee]", "code: municipal", "no tax 'fee'"),
        ("utility.yaml", "America/Denver", "Denver", "time_zone", "IANA"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(file, old, new, at, cause):
    text = UTAH[file].replace(old, new, 1)
    found = [(error.file, error.line) for error in check_utility(UTAH | {file: text}).errors if cause in error.cause]
    assert (file, line_of(text, at)) in found


def test_no_break_spaces_from_a_web_page_are_spaces():
    assert parse_versions({GS: UTAH[GS].replace(" ", "\xa0")}) == parse_versions({GS: UTAH[GS]})


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ("code: gac, effective: 2026-07-01", "no schedule has a factor 'gac'; they have gca"),
        ("code: gca, effective: 2025-07-01", "overlap in dates: gca is stated twice from 2025-07-01"),
        ("code: gca, effective: 2026-07-01, schedules: [G5]", "there is no schedule 'G5'"),
        ("code: gca, effective: 2026-07-01, until: 2026-06-30", "not after it begins"),
    ],
)
def test_a_factor_that_would_leave_the_wrong_one_in_force_is_named_with_its_line(stated, cause):
    files = utility_files("enstar")
    files["factors.yaml"] += f"- {{{stated}, rate: 11, unit: mcf, source: made up}}\n"
    (error,) = check_utility(files).errors
    assert (error.file, error.line) == ("factors.yaml", line_of(files["factors.yaml"], "made up"))
    assert cause in error.cause


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[" * 5000 + "]" * 5000,
        "a: &a [x, x, x, x]\n" + "".join(f"a{'a' * n}: &a [*a, *a, *a, *a]\n" for n in range(1, 40)),
        "schedule: !!python/object/apply:os.getcwd []",
        flat_rate(rate="1e999"),
        flat_rate(rate="__import__('os')"),
        flat_rate() + "---\n" + flat_rate(),
    ],
    ids=["empty", "deep", "aliases", "tag", "huge", "code", "two documents"],
)
def test_a_file_that_is_no_tariff_is_refused(text):
    assert {error.file for error in check_utility(made_up_files(text)).errors} == {"tariffs/0.yaml"}


def test_check_lists_the_assumed_figures_and_fails_on_an_error(tmp_path):
    found = json.loads(citygate("tariff", "check", "enbridge-utah", "--json").stdout)
    assert (GS, line_of(UTAH[GS], "§8.02")) in [(each["file"], each["line"]) for each in found["assumed"]]
    (tmp_path / "gs.yaml").write_text(UTAH[GS].replace("{over: 45}", "{over: 46}"), "utf-16")
    refused = citygate("tariff", "check", tmp_path / "gs.yaml", check=False)
    assert refused.returncode == 1
    assert f"gs.yaml:{line_of(UTAH[GS], '{over: 45}')}: gap in blocks" in refused.stderr


def test_a_windows_file_is_read_unless_its_code_page_would_be_a_guess(tmp_path):
    file = tmp_path / "gs.yaml"
    file.write_text(UTAH[GS], "cp1252", newline="\r\n")
    assert "§2.02" in citygate("tariff", "show", file).stdout
    file.write_text(UTAH[GS].replace("General", "Общий"), "cp1251")
    assert "gs.yaml:2: the file is not UTF-8" in citygate("tariff", "show", file, check=False).stderr


def test_only_the_step_surcharge_differs_between_utahs_versions():
    found = citygate("tariff", "diff", "GS@2024-07-01", "GS@2024-09-01", "--utility", "enbridge-utah", "--json")
    changes = {each["what"]: (each["old"], each["new"]) for each in json.loads(found.stdout)}
    assert changes["Distribution Non-Gas / STEP Surcharge / winter / block 1"] == ("0.00471", "-0.00482")
    assert all(re.search("STEP|total|effective", what) for what in changes)


def test_show_prints_the_sheet():
    shown = citygate("tariff", "show", "TSM", "--utility", "enbridge-utah").stdout
    assert all(figure in shown for figure in ("1.15695", "27900.00", "3.40", "0.07008", "firm_demand_dth", "§5.05"))


@pytest.mark.parametrize("utility", bundled_utilities())
def test_every_version_fits_the_json_schema_and_survives_being_written_out(utility):
    schema = jsonschema_rs.validator_for(json.loads((DOCS / "tariff.schema.json").read_text("utf-8")))
    for name, text in utility_files(utility).items():
        if name.startswith("tariffs/"):
            schema.validate(json.loads(json.dumps(yaml.safe_load(text), default=str)))
    assert not schema.is_valid(yaml.safe_load(flat_rate(colour="blue")))
    for version in book_of(utility).versions:
        assert differences(version, *parse_versions({"again.yaml": as_yaml(version)})) == []


def test_the_checked_in_schema_is_current():
    assert json.loads(citygate("tariff", "schema").stdout) == json.loads(
        (DOCS / "tariff.schema.json").read_text("utf-8")
    )


def test_the_manuals_utility_loads_and_its_program_runs_with_no_broker_or_database(tmp_path):
    manual = (DOCS / "tariffs.md").read_text("utf-8")
    for name, text in re.findall(r"```yaml\n# (my-gas/\S+)\n(.*?)```", manual, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
    period = ["--from", "2026-01-01", "--to", "2026-02-01", "--usage", "80", "--unit", "therm", "--json"]
    bill = citygate("rate", "--utility", tmp_path / "my-gas", "--schedule", "R", *period)
    assert json.loads(bill.stdout)["total"] == "92.00"  # 12 + 50 x 0.60 + 30 x 0.40 + 80 x 0.475
    program = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    program += "import sys; assert not {'sqlalchemy', 'aiokafka', 'redis', 'fastapi'} & set(sys.modules)"
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert "917.152" in printed
