"""Create the first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "entries",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("bill_id", sa.Text(), nullable=True),
        sa.Column("actual", sa.BigInteger(), nullable=False),
        sa.Column("billed", sa.BigInteger(), nullable=False),
        sa.Column("deferred_balance", sa.BigInteger(), nullable=False),
        sa.Column("budget_amount", sa.BigInteger(), nullable=False),
        sa.Column("offer_amount", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "account", "number"),
    )
    op.create_table(
        "events",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("event_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("review_id", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "account", "event_id"),
    )
    op.create_index(
        "events_by_review",
        "events",
        ["utility", "review_id", "account"],
        unique=False,
        sqlite_where=sa.text("review_id IS NOT NULL"),
        postgresql_where=sa.text("review_id IS NOT NULL"),
    )
    op.create_table(
        "normals",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("station", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("degree_days", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "station"),
    )
    op.create_table(
        "passed_on",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("charges", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "account"),
    )
    op.create_table(
        "plans",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("customer", sa.Text(), nullable=False),
        sa.Column("enrolled_on", sa.Date(), nullable=False),
        sa.Column("signed_by", sa.Text(), nullable=False),
        sa.Column("credit_choice", sa.Text(), nullable=False),
        sa.Column("read_day", sa.Integer(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.Column("first_month", sa.Integer(), nullable=False),
        sa.Column("billed_month", sa.Integer(), nullable=False),
        sa.Column("billed_through", sa.Date(), nullable=False),
        sa.Column("deferred", sa.BigInteger(), nullable=False),
        sa.Column("made_up", sa.BigInteger(), nullable=False),
        sa.Column("changes", sa.Integer(), nullable=False),
        sa.Column("held", sa.Boolean(), nullable=False),
        sa.Column("first_billed_on", sa.Date(), nullable=True),
        sa.Column("ended_on", sa.Date(), nullable=True),
        sa.Column("end_reason", sa.Text(), nullable=True),
        sa.Column("entries", sa.Integer(), nullable=False),
        sa.Column("check_on", sa.Date(), nullable=True),
        sa.Column("warned_of", sa.Date(), nullable=True),
        sa.Column("projected_on", sa.Date(), nullable=True),
        sa.Column("projected_settlement", sa.BigInteger(), nullable=True),
        sa.Column("large_miss", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "account"),
    )
    op.create_index("plans_by_customer", "plans", ["utility", "customer"], unique=False)
    op.create_index(
        "plans_by_large_miss",
        "plans",
        ["utility", "large_miss", "account"],
        unique=False,
        sqlite_where=sa.text("large_miss IS NOT NULL"),
        postgresql_where=sa.text("large_miss IS NOT NULL"),
    )
    op.create_index(
        "plans_to_check",
        "plans",
        ["utility", "check_on"],
        unique=False,
        sqlite_where=sa.text("check_on IS NOT NULL"),
        postgresql_where=sa.text("check_on IS NOT NULL"),
    )
    op.create_table(
        "reviews",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("review_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("finished", sa.Boolean(), nullable=False),
        sa.Column("plans", sa.Integer(), nullable=False),
        sa.Column("changed", sa.Integer(), nullable=False),
        sa.Column("failed", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "review_id"),
    )
    op.create_table(
        "standings",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("standing", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "account"),
    )
    op.create_table(
        "usage_history",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("premises", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("start", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("quantity", sa.BigInteger(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("degree_days", sa.Text(), nullable=True),
        sa.Column("normal_degree_days", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "premises", "start", "account"),
    )
