"""Create the first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "meters",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("meter", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("premises", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("dials", sa.Integer(), nullable=True),
        sa.Column("multiplier", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "meter"),
    )
    op.create_table(
        "periods",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("start", sa.Date(), autoincrement=False, nullable=False),
        sa.Column("end", sa.Date(), nullable=False),
        sa.Column("quantity", sa.BigInteger(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "account", "start"),
    )
    op.create_table(
        "reads",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("meter", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("at", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=True),
        sa.Column("value", sa.BigInteger(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("utility", "meter", "at", "kind"),
    )
    op.create_table(
        "schedule",
        sa.Column("utility", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("billed_through", sa.Date(), nullable=False),
        sa.Column("next_close", sa.Date(), nullable=True),
        sa.PrimaryKeyConstraint("utility", "account"),
    )
    op.create_index("schedule_by_date", "schedule", ["utility", "next_close"], unique=False)
