"""What is kept for each account between one event and the next."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from citygate_schemas.money import ZERO, Money
from citygate_schemas.records.payments import Activity, Channel, ItemKind, Offer, PaymentState
from citygate_schemas.rules.payments import Tender


@dataclass(slots=True)
class LateCharge:
    """A late fee, with all that was then unpaid up to and including its bill."""

    reference: str
    fee: Money
    shortfall: Money


@dataclass(slots=True)
class OwedItem:
    """A bill, fee, charge or installment that is owed. Until it is `billed` on a statement, it cannot be past due."""

    reference: str
    kind: ItemKind
    day: date
    due: date
    amount: Money
    billed: bool = False
    to_draft: Money | None = None  # what the statement showed, until the due date has closed
    arrears_shown: Money = ZERO  # what was past due on a bill's statement, to be drafted with it
    bears_late_fee: bool = False
    late: LateCharge | None = None


@dataclass(frozen=True, slots=True)
class AccountStanding:
    past_due: Money = ZERO
    oldest_past_due_bill_date: date | None = None
    on_arrangement: bool = False
    arrangement_current: bool = True
    arrangement_balance: Money = ZERO


CURRENT = AccountStanding()


@dataclass(slots=True)
class Authorization:
    """A customer's consent to auto-pay, for due dates from `starts` up to, but not including, `ends`."""

    method_id: str
    tender: Tender
    channel: Channel
    starts: date
    ends: date | None = None
    drafts_final_bill: bool = True


@dataclass(slots=True)
class Removal:
    """A removal from auto-pay for failed drafts. `good_since` is where the run of good months began."""

    day: date
    good_since: date
    authorization: Authorization | None


@dataclass(slots=True)
class PrePay:
    """A pre-pay election or year. `margin` is what the account held above `required` when the credit was given."""

    elected_on: date
    required: Money
    until: date
    started_on: date | None = None
    credit: Money = ZERO
    margin: Money = ZERO
    bills: int = 0


@dataclass(slots=True)
class Refund:
    refund_id: str
    account: str
    amount: Money
    reason: str
    requested_on: date
    due_by: date
    limit: Money | None = None
    state: Literal["due", "sending", "paid", "cancelled"] = "due"
    issued_on: date | None = None
    payment_id: str | None = None
    reference: str = ""


@dataclass(slots=True)
class Paperless:
    email: str
    follows_account: bool
    bounced: bool = False


@dataclass(slots=True)
class CollectionProgress:
    """How many of the collection steps have been taken, and the last of them."""

    steps: int
    stage: str
    day: date
    discontinue_on: date | None


@dataclass(slots=True)
class AccountState:
    """An account's stored state. Its balance is the sum of `items` less `credits`, all that was paid toward them."""

    balance: Money = ZERO
    items: list[OwedItem] = field(default_factory=list)
    credits: Money = ZERO
    pending: dict[str, Money] = field(default_factory=dict)
    pending_drafts: dict[str, date] = field(default_factory=dict)  # the due dates of those that are auto-pay's
    last_paid_on: date | None = None
    deposit: Money = ZERO
    written_off: Money = ZERO
    final_due: date | None = None
    wake_on: date | None = None

    entries: int = 0
    statements: int = 0
    serial: int = 0
    statement_balance: Money = ZERO
    activity: list[Activity] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)

    standing: AccountStanding = CURRENT
    standing_revision: int = 0
    collecting: CollectionProgress | None = None
    offer: Offer | None = None
    auto_pay: Authorization | None = None
    declined: Money = ZERO  # drafts that failed, and are yet to be paid another way
    failed_drafts: dict[str, date] = field(default_factory=dict)
    removal: Removal | None = None
    pre_pay: PrePay | None = None
    unfunded_pre_pay: PrePay | None = None  # a year whose payment came back, and may yet prove good
    refund: Refund | None = None
    paperless: Paperless | None = None


UNDECIDED: frozenset[PaymentState] = frozenset({"queued", "sent", "awaiting_customer", "processing"})


@dataclass(slots=True)
class Dispute:
    amount: Money
    fee: Money = ZERO
    won: bool = False


@dataclass(slots=True)
class Payment:
    """Money received, or one attempt to collect it."""

    payment_id: str
    account: str
    amount: Money
    tender: Tender
    channel: Channel
    paid_on: date
    state: PaymentState = "queued"
    reference: str = ""
    automatic: bool = False
    cause: str = ""
    fee: Money = ZERO
    refunded: Money = ZERO
    refunds_failed: Money = ZERO
    method_id: str | None = None
    processor_id: str | None = None
    charge_id: str | None = None
    session_id: str | None = None
    url: str | None = None
    disputes: dict[str, Dispute] = field(default_factory=dict)
    return_code: str | None = None
    presentment: int = 1
    first_settled_on: date | None = None
    presented_again_as: str | None = None


@dataclass(frozen=True, slots=True)
class MethodOnFile:
    """A saved card or bank account. `token` is the processor's name for it, or a bank account's sealed details."""

    method_id: str
    account: str
    tender: Tender
    channel: Channel
    label: str
    state: str
    added_on: date
    usable_from: date | None
    cause: str
    customer: str | None
    token: str = field(repr=False)
