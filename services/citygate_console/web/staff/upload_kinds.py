"""The files that staff can upload. Each route here must take `dry_run`, or its preview would be the import."""

from collections.abc import Sequence
from dataclasses import dataclass

from citygate_api.roles import ANALYSTS, CLERKS, Role
from citygate_console.web.staff.actions import Field
from citygate_console.web.staff.money import TENDERS
from citygate_schemas.units import Unit


@dataclass(frozen=True)
class Kind:
    title: str
    holds: str
    path: str
    roles: frozenset[Role]
    leads_to: str
    fields: Sequence[Field] = ()
    is_table: bool = True


def _or_work_it_out(name: str, label: str, *options: tuple[str, str]) -> Field:
    return Field(name, label, "select", options=[("", "Work it out"), *options])


def _gas_cost(title: str, kind: str, columns: str) -> Kind:
    return Kind(title, f"A table of {columns}.", f"/gas-cost/imports/{kind}", ANALYSTS, "/deferrals")


TABLE_FORMAT = [
    _or_work_it_out("date_order", "Dates such as 01/02/2025", ("mdy", "Month first"), ("dmy", "Day first")),
    _or_work_it_out("decimal", "Decimal mark", ("point", "Point: 1,234.5"), ("comma", "Comma: 1.234,5")),
    Field("encoding", "Encoding", hint="Such as windows-1252. Usually found by itself."),
]

KINDS = {
    "accounts": Kind(
        "Accounts",
        "A table of account, name, schedule and start, and optionally address, e-mail, meter, cycle and terms.",
        "/account-imports",
        CLERKS,
        "/accounts",
    ),
    "reads": Kind(
        "Meter reads",
        "Green Button, CMEP, rtlamr, or a table of register reads or usage. It may be zipped.",
        "/read-imports",
        CLERKS,
        "/read-exceptions",
        [
            Field("meter", "Meter", hint="If the file names none."),
            _or_work_it_out("unit", "Unit", *((unit.value, unit.label) for unit in Unit)),
            _or_work_it_out(
                "end_dates", "A period's end date", ("inclusive", "Is its last day"), ("exclusive", "Is the read day")
            ),
        ],
    ),
    "payments": Kind(
        "Payments",
        "A remittance table of account and amount, and optionally date, reference and tender.",
        "/remittances",
        CLERKS,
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
    "bank-returns": Kind(
        "Bank returns",
        "A NACHA file of returns and notifications of change.",
        "/bank-returns",
        CLERKS,
        "/payment-reviews",
        is_table=False,
    ),
    "nominations": Kind(
        "Nominations", "A table of account, day and quantity.", "/nomination-imports", CLERKS, "/uploads"
    ),
    "weather": Kind(
        "Weather",
        "A NOAA file of daily temperatures.",
        "/weather-imports",
        CLERKS | ANALYSTS,
        "/uploads",
        [
            Field("station", "Station", hint="As accounts name it, if the file names it otherwise."),
            _or_work_it_out("scale", "Scale", ("f", "Fahrenheit"), ("c", "Celsius"), ("tenths-c", "Tenths of Celsius")),
        ],
    ),
    "invoices": _gas_cost("Gas invoices", "entries", "month, kind, invoice, supplier, amount and volume"),
    "forecasts": _gas_cost("Forecasts", "forecasts", "period, item, name, class, volume, unit cost and amount"),
    "contracts": _gas_cost("Supply contracts", "contracts", "contract, start, end, annual volume and unit cost"),
    "interest-rates": _gas_cost("Interest rates", "interest-rates", "series, first month, last month and percent"),
    "allocators": _gas_cost("Allocators", "allocators", "allocator, month, class and weight"),
}
