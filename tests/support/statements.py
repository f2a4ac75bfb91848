"""A made-up statement, and the means to read a PDF back."""

from datetime import date
from decimal import Decimal as D
from io import BytesIO

from pypdf import PdfReader

from citygate_console.printing.model import Brand, PastUse, PrintedActivity, PrintedStatement
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.budget import BudgetPosting
from citygate_schemas.messages.rating import BillLine, RatedBill
from citygate_schemas.rules.statement import StatementRules

AWKWARD_NAMES = ["<script>alert(1)</script>", "=1+1", "O'Neil", "Ñandú", "Nguyễn Łukasz", "Two\r\nBcc: x@example.com"]
BRAND = Brand(
    "Sample Gas",
    StatementRules(
        return_address=["1 Example Plaza", "Sample Valley, UT 00000"],
        remit_to=["PO Box 100", "Sample Valley, UT 00000"],
        phone="202-555-0110",
        emergency_phone="202-555-0111",
        website="billing.example.com",
        footer="Sample bill. Every name and figure is made up.",
        messages=[{"text": "If you smell gas, leave the building at once, then call the emergency number or 911."}],
    ),
)


def line(label, amount, kind="charge"):
    return BillLine(label=label, amount=amount, kind=kind, components={})


BILL = RatedBill(
    bill_id="B1",
    premises="P1",
    schedule="GS",
    start="2024-12-03",
    end="2025-01-03",
    bill_date="2025-01-03",
    usage="15.3",
    unit="dth",
    heat_content=1020,
    weather={"degree_days": 1043, "normal_degree_days": 1079},
    meters=[{"meter": "M-4471", "opening": 4120, "closing": 4270, "quantity": 150, "unit": "ccf"}],
    lines=[
        line("Basic service fee", "6.75"),
        line("Distribution", "49.87"),
        line("Supplier non-gas", "11.38"),
        line("Commodity", "70.25"),
        line("Municipal energy tax", "8.30", "tax"),
        line("Sales tax", "6.08", "tax"),
    ],
    total="152.63",
)
ACCOUNT = Account(
    account="UT-00042",
    customer="C42",
    name="Sample Customer",
    premises="P1",
    service_address="42 Example Street, Sample Valley, UT 00000",
    start="2023-01-03",
    terms=[{"start": "2023-01-03", "schedule": "GS"}],
)
_READS = [date(2023, 12, 3), *(date(2024, month, 3) for month in range(1, 13))]
_USE = ["14.1", "16.2", "12.8", "9.6", "6.1", "3.4", "2.1", "1.7", "1.8", "2.3", "4.9", "10.4"]
STATEMENT = PrintedStatement(
    statement_id="S-1042",
    account=ACCOUNT,
    bill_date=date(2025, 1, 3),
    due_date=date(2025, 1, 23),
    previous_balance=D("78.00"),
    activity=[PrintedActivity(date="2024-12-23", description="Payment, thank you", amount="-78.00")],
    payments=D("78.00"),
    balance_forward=D("0.00"),
    current_charges=D("78.00"),
    amount_due=D("78.00"),
    bill=BILL,
    budget=BudgetPosting(kind="level", budget_amount="78.00", deferred="74.63", deferred_balance="-41.20"),
    draft_amount=D("78.00"),
    draft_date=date(2025, 1, 23),
    history=[PastUse(_READS[n], _READS[n + 1], D(use), estimated=n == 3) for n, use in enumerate(_USE)],
    notices=["Your budget amount will be reviewed in April."],
)


def statement(*, account=None, bill=None, **fields):
    changed = {"account": ACCOUNT.model_copy(update=account or {}), "bill": BILL.model_copy(update=bill or {})}
    return STATEMENT.model_copy(update=changed | fields)


def pages_of(pdf):
    """Each page's text, with its white space made single spaces."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(BytesIO(pdf), strict=True).pages]
