"""Create the first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "billed_accounts",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("bills", sa.Integer(), nullable=False),
        sa.Column("billed_through", sa.Date(), nullable=False),
        sa.Column("schedule", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "account"),
    )
    op.create_table(
        "bills",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("bill_id", sa.Text(), nullable=False),
        sa.Column("start", sa.Date(), nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("bill_date", sa.Date(), nullable=False),
        sa.Column("live", sa.Boolean(), nullable=False),
        sa.Column("closed_usage", sa.BigInteger(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("total", sa.BigInteger(), nullable=False),
        sa.Column("versions", sa.Text(), nullable=False),
        sa.Column("inputs", sa.Text(), nullable=False),
        sa.Column("bill", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "account", "number"),
    )
    op.create_index("bills_by_date", "bills", ["utility", "bill_date"], unique=False)
    op.create_index(
        "one_live_bill_per_period",
        "bills",
        ["utility", "account", "start"],
        unique=True,
        sqlite_where=sa.text("live"),
        postgresql_where=sa.text("live"),
    )
    op.create_table(
        "gas_days",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("day", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("nominated", sa.BigInteger(), nullable=True),
        sa.Column("interrupted", sa.Boolean(), nullable=True),
        sa.Column("allowed", sa.BigInteger(), nullable=True),
        sa.Column("used", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "account", "day"),
    )
    op.create_table(
        "past_usage",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("premises", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("periods", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "premises"),
    )
    op.create_table(
        "rate_books",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("body", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "revision"),
    )
