"""The tables of `metering`. Instants in the columns that ingest touches are seconds since 1970."""

from datetime import date
from decimal import Decimal

from sqlalchemy import BigInteger, Boolean, Date, Index, Integer, MetaData, SmallInteger, Table, Text

from citygate_runtime.columns import Cents, Document, Exact, Instant, Millionths, key, optional, required, utility_table
from citygate_schemas.messages.metering import DailyVolume, MeterUsage

metadata = MetaData()
_Bytewise = Text().with_variant(Text(collation="C"), "postgresql")

# Raw reads, never changed. A register read lasts 0 seconds; `value` is in millionths; no unit means the meter's own.
reads = Table(
    "reads",
    metadata,
    key("utility", _Bytewise),
    key("meter", _Bytewise),
    key("at", BigInteger),
    key("value", BigInteger),
    key("seconds", Integer),
    key("flags", SmallInteger),
    optional("unit"),
    optional("correlation"),
    postgresql_partition_by="RANGE (at)",
    sqlite_with_rowid=False,
)

read_edits = utility_table(
    "read_edits",
    metadata,
    key("meter"),
    key("edit_id"),
    required("at", BigInteger),
    required("until", BigInteger),
    required("seconds", Integer),
    required("action"),
    optional("value", Millionths),
    required("made_by"),
    required("made_at", Instant),
    required("reason"),
)

# What ingest needs to screen a meter's next reads without looking at its earlier ones.
meters = utility_table(
    "meters",
    metadata,
    key("meter"),
    required("premises"),
    required("multiplier", Exact),
    required("hourly_ceiling", BigInteger),
    required("billed_to", BigInteger, 0),
    optional("vacant_from", BigInteger),
    required("register_at", BigInteger, 0),
    required("register", BigInteger, 0),
    required("interval_at", BigInteger, 0),
    required("read_count", BigInteger, 0),
    optional("heard_at", BigInteger),
)

# A meter's stay at a premises. Meters that replace one another, or are added together, share a service `line`.
installations = utility_table(
    "installations",
    metadata,
    key("premises"),
    key("meter"),
    key("set_on", Date),
    required("line"),
    required("unit"),
    optional("dials", Integer),
    required("multiplier", Exact),
    required("pressure_factor", Exact, Decimal(1)),
    optional("capacity_cfh", Integer),
    optional("set_reading", Exact),
    optional("removed_on", Date),
    optional("removal_reading", Exact),
    optional("approved_by"),
    Index("installations_by_meter", "utility", "meter"),
)

schedule = utility_table(
    "schedule",
    metadata,
    key("account"),
    required("premises"),
    required("station"),
    required("agreement", default=""),  # a digest of all that its bills rest on
    required("billed_through", Date),
    optional("next_close", Date),
    Index("schedule_by_date", "utility", "next_close"),
)

# Live periods. `closings` holds each register as billed, so that the next period starts from there.
periods = utility_table(
    "periods",
    metadata,
    key("premises"),
    key("line"),
    key("start", Date),
    key("account"),
    required("end", Date),
    required("quantity", Millionths),
    required("unit"),
    required("basis"),
    required("closings"),
    required("fingerprint"),
    required("revision", Integer),
    optional("first_bill_date", Date),
    optional("peak_winter_day", Exact),
    optional("heat_content", Exact),
    required("meters", Document(list[MeterUsage])),
    optional("daily", Document(list[DailyVolume])),
    required("reason"),
)

exceptions = utility_table(
    "exceptions",
    metadata,
    key("exception_id"),
    required("meter"),
    required("account"),
    required("kind"),
    required("at", BigInteger),
    required("until", BigInteger),
    required("seconds", Integer),
    optional("value", Exact),
    required("detail"),
    required("holds", Boolean),
    required("state"),
    required("raised_on", Date),
    optional("resolved_by"),
    optional("resolved_at", Instant),
    optional("reason"),
    Index("exceptions_by_meter", "utility", "meter"),
    Index("exceptions_by_state", "utility", "state", "raised_on"),
)

meter_tests = utility_table(
    "meter_tests",
    metadata,
    key("test_id"),
    required("meter"),
    required("account"),
    required("requested_by"),
    required("requested_on", Date),
    required("due_on", Date),
    required("witness"),
    required("deposit", Cents),
    optional("tested_on", Date),
    optional("accuracy_percent", Exact),
    optional("tampering", Boolean),
    optional("deposit_returned", Boolean),
    optional("outcome"),
    optional("adjust_from", Date),
    optional("left_standing", Document(dict[str, date])),
    optional("adjustment", Cents),
    optional("report"),
    Index("meter_tests_by_meter", "utility", "meter"),
)

heat_contents = utility_table("heat_contents", metadata, key("zone"), key("start", Date), required("btu", Exact))

# A station's days are one JSON object, {date: degree days}: they are always wanted together.
stations = utility_table("stations", metadata, key("station"), required("days"))
