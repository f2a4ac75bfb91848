"""The files that staff can upload. Each route here takes `dry_run`, which makes the preview."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from citygate_api import Request, TableOptions, Upload, accounts, gas_cost, metering, payments, rating
from citygate_api.roles import ANALYSTS, CLERKS, Role
from citygate_console.web.staff.actions import Field, Typed
from citygate_console.web.staff.money import TENDERS
from citygate_schemas.fields import fields_of
from citygate_schemas.units import Unit


@dataclass(frozen=True)
class UploadKind:
    """A kind of file. `send` makes its request from the file, its table format, its `fields` and `dry_run`."""

    title: str
    holds: str
    send: Callable[[Upload, TableOptions, Typed, bool], Request[Any]]
    leads_to: str
    fields: Sequence[Field] = ()
    roles: frozenset[Role] = CLERKS
    is_table: bool = True


def _or_work_it_out(name: object, label: str, *options: tuple[str, str]) -> Field:
    return Field(name, label, "select", options=[("", "Work it out"), *options])


def _gas_cost(title: str, kind: gas_cost.InputKind, columns: str) -> UploadKind:
    def send(file: Upload, table: TableOptions, _: Typed, dry_run: bool) -> Request[gas_cost.InputsRecorded]:
        return gas_cost.import_gas_cost_inputs(kind, file, table, dry_run=dry_run)

    return UploadKind(title, f"A table of {columns}.", send, "/deferrals", roles=ANALYSTS)


def _reads(file: Upload, table: TableOptions, typed: Typed, dry_run: bool) -> Request[metering.ReadsStored]:
    meter = typed.pop("meter", None)
    return metering.import_reads(file, metering.UsageOptions(table=table, **typed), meter=meter, dry_run=dry_run)


_TABLE, _USAGE = fields_of(TableOptions), fields_of(metering.UsageOptions)
TABLE_FORMAT = [
    _or_work_it_out(_TABLE.date_order, "Dates such as 01/02/2025", ("mdy", "Month first"), ("dmy", "Day first")),
    _or_work_it_out(_TABLE.decimal, "Decimal mark", ("point", "Point: 1,234.5"), ("comma", "Comma: 1.234,5")),
    Field(_TABLE.encoding, "Encoding", hint="Such as windows-1252. Usually found by itself."),
]

KINDS = {
    "accounts": UploadKind(
        "Accounts",
        "A table of account, name, schedule and start, and optionally address, e-mail, meter, cycle and terms.",
        lambda file, table, _, dry_run: accounts.import_accounts(file, table, dry_run=dry_run),
        "/accounts",
    ),
    "reads": UploadKind(
        "Meter reads",
        "Green Button, CMEP, rtlamr, or a table of register reads or usage. It may be zipped.",
        _reads,
        "/read-exceptions",
        [
            Field("meter", "Meter", hint="If the file names none."),
            _or_work_it_out(_USAGE.unit, "Unit", *((unit.value, unit.label) for unit in Unit)),
            _or_work_it_out(
                _USAGE.end_dates,
                "A period's end date",
                ("inclusive", "Is its last day"),
                ("exclusive", "Is the read day"),
            ),
        ],
    ),
    "payments": UploadKind(
        "Payments",
        "A remittance table of account and amount, and optionally date, reference and tender.",
        lambda file, table, typed, dry_run: payments.import_remittance(file, table, dry_run=dry_run, **typed),
        "/suspense",
        [
            Field("tender", "Paid by", "select", options=TENDERS, hint="For rows that do not say."),
            Field("total", "Control total", "money", hint="The file is refused unless its rows add up to this."),
            Field(
                "repeats",
                "Repeats",
                "select",
                options=[("refuse", "Refuse the file"), ("skip", "Skip them"), ("post", "Post them")],
                hint="Rows that look like payments already posted.",
            ),
        ],
    ),
    "bank-returns": UploadKind(
        "Bank returns",
        "A NACHA file of returns and notifications of change.",
        lambda file, _, __, dry_run: payments.import_bank_returns(file, dry_run=dry_run),
        "/payment-reviews",
        is_table=False,
    ),
    "nominations": UploadKind(
        "Nominations",
        "A table of account, day and quantity.",
        lambda file, table, _, dry_run: rating.import_nominations(file, table, dry_run=dry_run),
        "/uploads",
    ),
    "weather": UploadKind(
        "Weather",
        "A NOAA file of daily temperatures.",
        lambda file, table, typed, dry_run: metering.import_weather(file, table, dry_run=dry_run, **typed),
        "/uploads",
        [
            Field("station", "Station", hint="As accounts name it, if the file names it otherwise."),
            _or_work_it_out("scale", "Scale", ("f", "Fahrenheit"), ("c", "Celsius"), ("tenths-c", "Tenths of Celsius")),
        ],
        CLERKS | ANALYSTS,
    ),
    "invoices": _gas_cost("Gas invoices", "entries", "month, kind, invoice, supplier, amount and volume"),
    "forecasts": _gas_cost("Forecasts", "forecasts", "period, item, name, class, volume, unit cost and amount"),
    "contracts": _gas_cost("Supply contracts", "contracts", "contract, start, end, annual volume and unit cost"),
    "interest-rates": _gas_cost("Interest rates", "interest-rates", "series, first month, last month and percent"),
    "allocators": _gas_cost("Allocators", "allocators", "allocator, month, class and weight"),
}
