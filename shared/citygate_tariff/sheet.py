"""A version as a table of its figures, as YAML to edit, and against another version."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Any

import yaml
from pydantic import Field

from citygate_schemas.errors import NotFound
from citygate_schemas.fields import Record
from citygate_tariff import charges as shapes
from citygate_tariff.rate_book import NoRate, RateBook
from citygate_tariff.version import ALL_YEAR, Term, Version


class SheetRow(Record):
    line: str
    item: str
    season: str = ""
    block: str = ""
    figure: Decimal
    per: str
    applies_by: str
    source: str


class Difference(Record):
    what: str
    old: str | None
    new: str | None
    change: Decimal | None = None


class Sheet(Record):
    title: str
    name: str
    seasons: dict[str, str]
    terms: dict[str, Term]
    rows: list[SheetRow]
    rules: list[str] = Field(description="Charges that state no figure of their own, such as a filed factor")
    assumed: list[str]
    yaml: str


def find_version(book: RateBook, title: str, today: date | None = None) -> Version:
    """Find a version by its title, by date (`GS@2025-01-15`), or by schedule (`GS`: as of `today`, or the last)."""
    for version in book.versions:
        if version.title == " ".join(title.split()):
            return version
    schedule, *rest = title.replace("@", " ").split() or [""]
    try:
        if not rest:
            return book.nearest_version(schedule, today or date.max)
        (day,) = rest
        return book.version_on(schedule, date.fromisoformat(day))
    except NoRate as refusal:
        raise NotFound(refusal.cause) from None
    except ValueError:
        raise NotFound(f"there is no version {title!r}; name one as SCHEDULE or SCHEDULE@YYYY-MM-DD") from None


def sheet_of(version: Version) -> Sheet:
    cited = [("Proration", version.month), ("Weather normalization", version.weather)]
    groups = [*cited, *((charge.label, charge) for charge in version.charges)]
    rules = [
        f"{c.label}: {c.name or c.code}, the factor filed for the {c.applies_by.replace('_', ' ')} ({c.source})"
        for c in version.charges_of(shapes.FactorCharge)
    ]
    rules += [
        f"{c.label}: daily use above {c.above}, at the rates of {c.rates_of} ({c.source})"
        for c in version.charges_of(shapes.InterruptibleVolumes)
    ]
    return Sheet(
        title=version.title,
        name=version.name,
        seasons=version.seasons,
        terms=version.all_terms,
        rows=sheet_rows(version),
        rules=rules,
        assumed=[line for label, group in groups if group for line in shapes.assumptions(label, group)],
        yaml=as_yaml(version),
    )


def sheet_rows(version: Version) -> list[SheetRow]:
    """Every figure that the version states. A filed factor has none here."""
    rows = []
    for charge in version.charges:
        common = {"line": charge.label, "applies_by": charge.applies_by, "source": charge.source}
        rows += [SheetRow.model_validate(common | figure) for figure in _figures(version, charge)]
    blocks = max((charge.blocks for charge in version.charges_of(shapes.VolumetricCharge)), key=len, default=[])
    total = {"line": "Total Rate", "applies_by": "", "source": "the sum of the volumetric charges"}
    return rows + [SheetRow.model_validate(total | each) for each in _rates(version, "", version.total_rate, blocks)]


def _figures(version: Version, charge: shapes.Charge) -> Iterator[dict[str, Any]]:
    unit = version.unit.label
    condition = ", ".join(f"{name} {value}" for name, value in charge.when.items())

    def row(figure: Decimal, per: str, item: str = "", **more: str) -> dict[str, Any]:
        return {"item": item or condition, "figure": figure, "per": per, **more}

    match charge:
        case shapes.FixedCharge():
            yield from (row(amount, "month", f"{charge.by} {choice}") for choice, amount in charge.amounts.items())
            yield from [] if charge.amount is None else [row(charge.amount, "month")]
        case shapes.VolumetricCharge():
            for part in charge.components:
                basis = {"applies_by": part.applies_by or charge.applies_by}
                yield from (each | basis for each in _rates(version, part.label, part.rates, charge.blocks))
                yield from [] if part.monthly_cap is None else [row(part.monthly_cap, "month", f"{part.label} cap")]
            yield from _rates(version, "Subtotal", charge.subtotal, charge.blocks)
        case shapes.DemandCharge():
            yield from (row(part.annual, f"{unit} of demand, a year", part.label) for part in charge.components)
            yield row(charge.annual, f"{unit} of demand, a year", "Total annual")
            yield row(charge.monthly, f"{unit} of demand, a month", "Monthly equivalent")
        case shapes.PercentCharge():
            yield row(charge.percent, "100 of the other lines")
        case shapes.FuelInKind():
            yield row(charge.percent, "100 delivered, in kind")
        case shapes.MonthlyMinimum():
            yield from (row(amount, "month", season=season) for season, amount in charge.amounts.items())
        case shapes.YearlyMinimum():
            yield row(charge.amount, "year")
        case shapes.YearlyCredit():
            yield row(-charge.amount, "season")
        case shapes.ImbalanceCharge():
            yield row(charge.rate, unit, f"beyond {charge.tolerance_percent}%")
        case shapes.InterruptionPenalty():
            yield row(charge.rate, unit)


def _rates(version: Version, item: str, rates: shapes.Rates, blocks: list[shapes.Block]) -> Iterator[dict[str, Any]]:
    for season, figures in rates.items():
        for block, figure in zip(blocks, figures, strict=False):
            span = f"{block.over} to {block.up_to}" if block.up_to else f"over {block.over}" if block.over else ""
            named = "" if season == ALL_YEAR else season
            yield {"item": item, "season": named, "block": span, "figure": figure, "per": version.unit.label}


class _Dumper(yaml.SafeDumper):
    """Leaves figures and dates unquoted: the reader takes every scalar as text."""

    yaml_implicit_resolvers: dict[Any, Any] = {}


def _scalar(dumper: _Dumper, value: object) -> yaml.Node:
    """Write a scalar as text, quoting yes and no, which other readers would take for booleans."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, '"' if text in ("yes", "no") else None)


def _mapping(dumper: _Dumper, value: dict[str, Any]) -> yaml.Node:
    """Write a group with its kind, code and label first, and its source last."""
    rank = {"kind": -3, "code": -2, "label": -1, "source": 1, "assumed": 2}
    return dumper.represent_dict(dict(sorted(value.items(), key=lambda item: rank.get(item[0], 0))))


_Dumper.add_representer(dict, _mapping)
for _kind in (str, int, bool):
    _Dumper.add_representer(_kind, _scalar)


def as_yaml(version: Version) -> str:
    stated = version.model_dump(mode="json", exclude_defaults=True)
    return yaml.dump(stated, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)


def differences(old: Version, new: Version) -> list[Difference]:
    before, after = (dict(_flat(version.model_dump(mode="json"), [])) for version in (old, new))
    found = []
    for what in {**before, **after}:
        was, now = before.get(what), after.get(what)
        change = _change(was, now)
        if was != now and change != 0:
            found.append(Difference(what=what, old=was, new=now, change=change))
    return found


def _change(old: str | None, new: str | None) -> Decimal | None:
    try:
        change = Decimal(new or "") - Decimal(old or "")
    except InvalidOperation:
        return None
    return change if change.is_finite() else None


def _flat(value: Any, path: list[str]) -> Iterator[tuple[str, str]]:
    """Each scalar by a path of labels, so that reordering charges is no difference."""
    if isinstance(value, dict):
        for key, item in value.items():
            is_container = key in ("charges", "components", "rates")
            yield from _flat(item, path if is_container else [*path, key])
    elif isinstance(value, list):
        is_by_block = "blocks" in path or all(_change(str(item), "0") is not None for item in value)
        if value and isinstance(value[0], dict) and "label" in value[0]:
            labels = [item["label"] for item in value]
            for item in value:
                shared = f" ({item.get('code', item.get('kind'))})" if labels.count(item["label"]) > 1 else ""
                condition = "".join(f", {name} {wanted}" for name, wanted in item.get("when", {}).items())
                yield from _flat(item | {"label": None}, [*path, item["label"] + shared + condition])
        elif is_by_block and path[-1] not in ("choices", "winter_months"):
            for place, item in enumerate(value, 1):
                yield from _flat(item, [*path, f"block {place}"])
        elif value:
            yield " / ".join(path), ", ".join(map(str, value))
    elif value is not None:
        yield " / ".join(path), str(value)


def json_schema() -> dict[str, Any]:
    """A version's JSON Schema, for editors. They read YAML's own types, so a choice or a schedule may be a number."""
    schema = Version.model_json_schema()
    schema["properties"]["schedule"]["type"] = ["string", "integer"]
    term = schema["$defs"]["Term"]["properties"]
    term["choices"]["items"]["type"] = ["string", "integer"]
    term["default"]["anyOf"].append({"type": "number"})
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "Citygate tariff version"}
