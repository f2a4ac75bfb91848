"""A processor that moves no money, for the demo and for trying things out. The token decides each outcome."""

from citygate_payments.domain.payments import AttemptReport
from citygate_payments.domain.state import Payment, Refund
from citygate_payments.processors.base import SavedMethod
from citygate_schemas.errors import Refusal
from citygate_schemas.records.payments import Channel
from citygate_schemas.rules.payments import Tender

GOOD_CARD, _DECLINED_CARD = "pm_sandbox_card", "pm_sandbox_declined"
_METHODS: dict[str, tuple[Tender, str]] = {
    GOOD_CARD: ("card", "Sandbox card (no money moves)"),
    _DECLINED_CARD: ("card", "Sandbox card that is always declined"),
    "pm_sandbox_bank": ("bank_debit", "Sandbox bank account (no money moves)"),
}


class Sandbox:
    name: Channel = "sandbox"

    def save_method(self, account: str, customer: str | None, token: str) -> SavedMethod:
        if token not in _METHODS:
            raise Refusal(f"the sandbox knows only these tokens: {', '.join(_METHODS)}", code="method_not_accepted")
        return SavedMethod(token, None, *_METHODS[token])

    def forget_method(self, token: str) -> None:
        """Do nothing, as the sandbox keeps no methods."""

    def prepare(self, payment: Payment, method: SavedMethod | None, tries: int) -> str:
        return f"sandbox_{payment.payment_id}"

    def collect(self, payment: Payment, method: SavedMethod | None, tries: int, *, ask_first: bool) -> AttemptReport:
        if method and method.token == _DECLINED_CARD:
            return AttemptReport("failed", payment.processor_id, cause="the sandbox declined the card")
        return AttemptReport("succeeded", payment.processor_id)

    def withdraw(self, payment: Payment) -> AttemptReport:
        return AttemptReport("cancelled", payment.processor_id)

    def refund(self, refund: Refund, payment: Payment) -> str | None:
        return None
