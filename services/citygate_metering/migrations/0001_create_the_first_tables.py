"""Create the first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "exceptions",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("exception_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("meter", sa.Text(), nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("until", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.Integer(), nullable=False),
        sa.Column("value", sa.Text(), nullable=True),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("holds", sa.Boolean(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("raised_on", sa.Date(), nullable=False),
        sa.Column("resolved_by", sa.Text(), nullable=True),
        sa.Column("resolved_at", sa.BigInteger(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "exception_id"),
    )
    op.create_index("exceptions_by_meter", "exceptions", ["utility", "meter"], unique=False)
    op.create_index("exceptions_by_state", "exceptions", ["utility", "state", "raised_on"], unique=False)
    op.create_table(
        "heat_contents",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("zone", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("start", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("btu", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "zone", "start"),
    )
    op.create_table(
        "installations",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("premises", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("meter", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("set_on", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("line", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("dials", sa.Integer(), nullable=True),
        sa.Column("multiplier", sa.Text(), nullable=False),
        sa.Column("pressure_factor", sa.Text(), nullable=False),
        sa.Column("capacity_cfh", sa.Integer(), nullable=True),
        sa.Column("set_reading", sa.Text(), nullable=True),
        sa.Column("removed_on", sa.Date(), nullable=True),
        sa.Column("removal_reading", sa.Text(), nullable=True),
        sa.Column("approved_by", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "premises", "meter", "set_on"),
    )
    op.create_index("installations_by_meter", "installations", ["utility", "meter"], unique=False)
    op.create_table(
        "meter_tests",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("test_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("meter", sa.Text(), nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("requested_by", sa.Text(), nullable=False),
        sa.Column("requested_on", sa.Date(), nullable=False),
        sa.Column("due_on", sa.Date(), nullable=False),
        sa.Column("witness", sa.Text(), nullable=False),
        sa.Column("deposit", sa.BigInteger(), nullable=False),
        sa.Column("tested_on", sa.Date(), nullable=True),
        sa.Column("accuracy_percent", sa.Text(), nullable=True),
        sa.Column("tampering", sa.Boolean(), nullable=True),
        sa.Column("deposit_returned", sa.Boolean(), nullable=True),
        sa.Column("outcome", sa.Text(), nullable=True),
        sa.Column("adjust_from", sa.Date(), nullable=True),
        sa.Column("left_standing", sa.Text(), nullable=True),
        sa.Column("adjustment", sa.BigInteger(), nullable=True),
        sa.Column("report", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "test_id"),
    )
    op.create_index("meter_tests_by_meter", "meter_tests", ["utility", "meter"], unique=False)
    op.create_table(
        "meters",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("meter", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("premises", sa.Text(), nullable=False),
        sa.Column("multiplier", sa.Text(), nullable=False),
        sa.Column("hourly_ceiling", sa.BigInteger(), nullable=False),
        sa.Column("billed_to", sa.BigInteger(), nullable=False),
        sa.Column("vacant_from", sa.BigInteger(), nullable=True),
        sa.Column("register_at", sa.BigInteger(), nullable=False),
        sa.Column("register", sa.BigInteger(), nullable=False),
        sa.Column("interval_at", sa.BigInteger(), nullable=False),
        sa.Column("read_count", sa.BigInteger(), nullable=False),
        sa.Column("heard_at", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "meter"),
    )
    op.create_table(
        "periods",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("premises", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("line", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("start", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("quantity", sa.BigInteger(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("basis", sa.Text(), nullable=False),
        sa.Column("closings", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("first_bill_date", sa.Date(), nullable=True),
        sa.Column("peak_winter_day", sa.Text(), nullable=True),
        sa.Column("heat_content", sa.Text(), nullable=True),
        sa.Column("meters", sa.Text(), nullable=False),
        sa.Column("daily", sa.Text(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "premises", "line", "start", "account"),
    )
    op.create_table(
        "read_edits",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("meter", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("edit_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("until", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.Integer(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("value", sa.BigInteger(), nullable=True),
        sa.Column("made_by", sa.Text(), nullable=False),
        sa.Column("made_at", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "meter", "edit_id"),
    )
    op.create_table(
        "reads",
        sa.Column(
            "utility", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), autoincrement=False, nullable=False
        ),
        sa.Column(
            "meter", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), autoincrement=False, nullable=False
        ),
        sa.Column("at", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("value", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("seconds", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("flags", sa.SmallInteger(), autoincrement=False, nullable=False),
        sa.Column("unit", sa.Text(), nullable=True),
        sa.Column("correlation", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "meter", "at", "value", "seconds", "flags"),
        postgresql_partition_by="RANGE (at)",
        sqlite_with_rowid=False,
    )
    op.create_table(
        "schedule",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("premises", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("agreement", sa.Text(), nullable=False),
        sa.Column("billed_through", sa.Date(), nullable=False),
        sa.Column("next_close", sa.Date(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "account"),
    )
    op.create_index("schedule_by_date", "schedule", ["utility", "next_close"], unique=False)
    op.create_table(
        "stations",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("station", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("days", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "station"),
    )
