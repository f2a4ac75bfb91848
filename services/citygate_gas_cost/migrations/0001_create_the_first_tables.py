"""Create the first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "allocators",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("customer_class", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("share", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "name", "month", "customer_class"),
    )
    op.create_table(
        "billed",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("bill_id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("sign", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("month", sa.Text(), nullable=False),
        sa.Column("prior_period", sa.Boolean(), nullable=False),
        sa.Column("schedule", sa.Text(), nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.Column("components", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "bill_id", "sign"),
    )
    op.create_index("billed_by_month", "billed", ["utility", "month", "bill_id"], unique=False)
    op.create_table(
        "closed_months",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("closed_on", sa.Date(), nullable=False),
        sa.Column("closed_by", sa.Text(), nullable=False),
        sa.Column("bills", sa.BigInteger(), nullable=False),
        sa.Column("billed", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "month"),
    )
    op.create_table(
        "contracts",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("start", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("contract", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "name", "start"),
    )
    op.create_table(
        "deferrals",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("mechanism", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("subaccount", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("opening", sa.BigInteger(), nullable=False),
        sa.Column("costs", sa.BigInteger(), nullable=False),
        sa.Column("recovered", sa.BigInteger(), nullable=False),
        sa.Column("interest", sa.BigInteger(), nullable=False),
        sa.Column("adjustments", sa.BigInteger(), nullable=False),
        sa.Column("closing", sa.BigInteger(), nullable=False),
        sa.Column("interest_base", sa.Text(), nullable=True),
        sa.Column("interest_factor", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "mechanism", "subaccount", "month"),
    )
    op.create_table(
        "entries",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("invoice_key", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("line", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Text(), nullable=False),
        sa.Column("mechanism", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("entry", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "invoice_key", "line"),
    )
    op.create_index("entries_by_month", "entries", ["utility", "month"], unique=False)
    op.create_table(
        "filings",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("filing", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("drafted", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "filing"),
    )
    op.create_table(
        "forecasts",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("mechanism", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("period", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("line", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("forecast", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "mechanism", "period", "line"),
    )
    op.create_table(
        "interest_rates",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("series", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("percent", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "series", "month"),
    )
    op.create_table(
        "postings",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("mechanism", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("line", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("subaccount", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("posting", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "mechanism", "month", "line"),
    )
    op.create_table(
        "revenue",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("schedule", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("component", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("unit", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("prior", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("volume", sa.BigInteger(), nullable=False),
        sa.Column("amount", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "month", "schedule", "component", "unit", "prior"),
    )
    op.create_table(
        "storage",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("month", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("stored", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "month"),
    )
