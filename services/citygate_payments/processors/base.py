"""The interface that every processor has.

A call raises `Unavailable` when its outcome is unknown or it may work later, and `Refusal` when it never will.
"""

from dataclasses import dataclass
from typing import Protocol

from citygate_payments.domain.payments import AttemptReport
from citygate_payments.domain.state import Payment, Refund
from citygate_schemas.records.payments import Channel
from citygate_schemas.rules.payments import Tender


@dataclass(frozen=True, slots=True)
class SavedMethod:
    token: str
    customer: str | None
    tender: Tender
    label: str


class Processor(Protocol):
    @property
    def name(self) -> Channel: ...

    def save_method(self, account: str, customer: str | None, token: str) -> SavedMethod:
        """Keep a card or bank account that the processor knows by `token`."""

    def forget_method(self, token: str) -> None: ...

    def prepare(self, payment: Payment, method: SavedMethod | None, tries: int) -> str:
        """Name the attempt at the processor. No money moves, so doing it twice does no harm."""

    def collect(self, payment: Payment, method: SavedMethod | None, tries: int, *, ask_first: bool) -> AttemptReport:
        """Charge a prepared attempt, which can succeed only once. With `ask_first`, only if that has not been done."""

    def withdraw(self, payment: Payment) -> AttemptReport:
        """Cancel a prepared attempt unless it has been charged, and say how it then stands."""

    def refund(self, refund: Refund, payment: Payment) -> str | None:
        """Make the refund unless it has been made. Returns the cause if it has since failed."""
