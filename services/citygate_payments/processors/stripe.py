"""Stripe, through its official client.

A charge takes two calls. The first creates a PaymentIntent, whose id is stored; the second confirms it. Stripe lets an
intent succeed once, so no crash, retry or second replica can charge twice, even after it has forgotten an
idempotency key.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from hashlib import sha256
from typing import Any

import requests
import stripe

from citygate_payments.domain.payments import AttemptReport
from citygate_payments.domain.state import Payment, Refund
from citygate_payments.formats.stripe_objects import NEEDS_THE_CUSTOMER, PaymentIntent, StripeRefund
from citygate_payments.processors.base import SavedMethod
from citygate_schemas.errors import Refusal, Unavailable
from citygate_schemas.records.connections import StripeConnection
from citygate_schemas.records.payments import Channel
from citygate_schemas.rules.payments import Tender

API_VERSION = "2025-06-30.basil"
_TIMEOUT_SECONDS = (5, 30)
_TYPES: dict[Tender, str] = {"card": "card", "bank_debit": "us_bank_account"}


@lru_cache(maxsize=256)
def _client(key: str, stand_in: str | None) -> Any:
    session = requests.Session()  # one for all threads, so that connections outlive a worker's turn
    if stand_in:
        session.trust_env, session.max_redirects = False, 0
    return stripe.StripeClient(
        key,
        stripe_version=API_VERSION,
        base_addresses={"api": stand_in} if stand_in else {},
        max_network_retries=0,
        http_client=stripe.RequestsClient(timeout=_TIMEOUT_SECONDS, session=session),
    ).v1


@contextmanager
def _calling() -> Iterator[None]:
    """Turn Stripe's errors into ours. Only a refusal keeps its words: the others may quote part of a key."""
    try:
        yield
    except (stripe.CardError, stripe.InvalidRequestError) as error:
        if error.http_status in (400, 402, 404):
            raise Refusal(f"Stripe refused it: {str(error.user_message)[:300]}", code="processor_refused") from None
        raise Unavailable(f"Stripe answered {error.http_status}") from None
    except (stripe.AuthenticationError, stripe.PermissionError):
        raise Unavailable("Stripe does not accept this utility's key") from None
    except stripe.StripeError as error:
        raise Unavailable(f"Stripe did not give an answer ({type(error).__name__})") from None


class Stripe:
    name: Channel = "stripe"

    def __init__(self, connection: StripeConnection, utility: str) -> None:
        self._api = _client(connection.secret_key.get_secret_value(), connection.stand_in)
        self._utility = utility

    def save_method(self, account: str, customer: str | None, token: str) -> SavedMethod:
        with _calling():
            method = self._api.payment_methods.retrieve(token).to_dict()
            if method["type"] not in _TYPES.values():
                raise Refusal("only a card or a United States bank account can be saved", code="method_not_accepted")
            if method.get("customer") and method["customer"] != customer:
                raise Refusal("that payment method belongs to another account", code="method_not_accepted")
            if not method.get("customer"):
                customer = customer or self._new_customer(account)
                self._api.payment_methods.attach(token, {"customer": customer})
        details = method[method["type"]]
        issuer = details.get("bank_name") or str(details.get("brand") or "Card").title()
        tender: Tender = "card" if method["type"] == "card" else "bank_debit"
        return SavedMethod(token, customer, tender, f"{issuer} ending {details['last4']}")

    def forget_method(self, token: str) -> None:
        with _calling():
            self._api.payment_methods.detach(token)

    def setup_page(self, account: str, customer: str | None, return_url: str) -> str:
        """The address of Stripe's page for saving a method. The result comes as a webhook."""
        with _calling():
            session = {
                "mode": "setup",
                "currency": "usd",
                "customer": customer or self._new_customer(account),
                "payment_method_types": list(_TYPES.values()),
                "setup_intent_data": {"metadata": self._tags(account=account)},
                "success_url": return_url,
                "cancel_url": return_url,
            }
            return str(self._api.checkout.sessions.create(session).url)

    def payment_page(self, payment: Payment, return_url: str) -> tuple[str, str]:
        """The id and address of Stripe's page for one payment."""
        product = {"name": f"Gas account {payment.account}"}
        price = {"currency": "usd", "unit_amount": int(payment.amount * 100), "product_data": product}
        tags = self._tags(account=payment.account, payment=payment.payment_id)
        session = {
            "mode": "payment",
            "line_items": [{"quantity": 1, "price_data": price}],
            "payment_method_types": [_TYPES[payment.tender]],
            "payment_intent_data": {"metadata": tags},
            "success_url": return_url,
            "cancel_url": return_url,
        }
        with _calling():
            made = self._api.checkout.sessions.create(session, self._once("page", payment.payment_id, payment.paid_on))
        return made.id, made.url

    def prepare(self, payment: Payment, method: SavedMethod | None, tries: int) -> str:
        if method is None:
            raise Refusal("it has no payment method")
        intent = {
            "amount": int(payment.amount * 100),
            "currency": "usd",
            "customer": method.customer,
            "payment_method": method.token,
            "payment_method_types": [_TYPES[method.tender]],
            "metadata": self._tags(account=payment.account, payment=payment.payment_id),
        }
        once = self._once("prepare", payment.payment_id, method.token, payment.amount, tries)
        with _calling():
            return str(self._api.payment_intents.create(intent, once).id)

    def collect(self, payment: Payment, method: SavedMethod | None, tries: int, *, ask_first: bool) -> AttemptReport:
        if payment.method_id is None:
            return self._page_report(payment)
        intents, intent_id = self._api.payment_intents, payment.processor_id
        report, cause = self._look_up(intent_id) if ask_first else AttemptReport("unconfirmed"), NEEDS_THE_CUSTOMER
        if report.status == "unconfirmed":
            try:
                with _calling():
                    how = {"off_session": True} if payment.automatic else {}
                    report = _report(intents.confirm(intent_id, how, self._once("confirm", intent_id, tries)))
            except Unavailable:
                raise
            except Refusal as refusal:
                report, cause = self._look_up(intent_id), refusal.cause
        if report.status in ("unconfirmed", "waiting"):
            # It cannot go through as it is. Once cancelled there, it can never be charged.
            with suppress(Refusal), _calling():
                intents.cancel(intent_id)
                return AttemptReport("cancelled", intent_id, cause=cause)
        return report

    def withdraw(self, payment: Payment) -> AttemptReport:
        report = self._look_up(payment.processor_id)
        if report.status not in ("unconfirmed", "waiting"):
            return report
        with suppress(Refusal), _calling():
            return _report(self._api.payment_intents.cancel(payment.processor_id))
        return self._look_up(payment.processor_id)  # a confirmation may have got there first

    def refund(self, refund: Refund, payment: Payment) -> str | None:
        with _calling():
            listed = self._api.refunds.list({"payment_intent": payment.processor_id, "limit": 100})
            made = [StripeRefund.model_validate(item.to_dict()) for item in listed.auto_paging_iter()]
            if earlier := next((item for item in made if item.metadata.citygate_refund == refund.refund_id), None):
                return earlier.failure
            order = {
                "payment_intent": payment.processor_id,
                "amount": int(refund.amount * 100),
                "metadata": self._tags(account=refund.account, refund=refund.refund_id),
            }
            answer = self._api.refunds.create(order, self._once("refund", refund.refund_id, payment.processor_id))
        return StripeRefund.model_validate(answer.to_dict()).failure

    def events(self, since: int, after: str | None) -> tuple[list[dict[str, Any]], bool]:
        """A page of the events made after a time, newest first, and whether there are more."""
        page = {"created": {"gt": since}, "limit": 100} | ({"starting_after": after} if after else {})
        with _calling():
            listed = self._api.events.list(page)
        return [event.to_dict() for event in listed.data], bool(listed.has_more)

    def _page_report(self, payment: Payment) -> AttemptReport:
        if payment.session_id is None:
            return AttemptReport("cancelled", cause="the payment page was never opened")
        with _calling():
            session = self._api.checkout.sessions.retrieve(payment.session_id).to_dict()
        if session["status"] == "expired":
            return AttemptReport("cancelled", cause="the payment page expired")
        return self._look_up(session["payment_intent"]) if session.get("payment_intent") else AttemptReport("waiting")

    def _look_up(self, intent_id: str | None) -> AttemptReport:
        with _calling():
            return _report(self._api.payment_intents.retrieve(intent_id))

    def _new_customer(self, account: str) -> str:
        customer = {"description": f"Gas account {account}", "metadata": self._tags(account=account)}
        return str(self._api.customers.create(customer).id)

    def _tags(self, **ids: str) -> dict[str, str]:
        return {f"citygate_{name}": value for name, value in {"utility": self._utility, **ids}.items()}

    def _once(self, *parts: object) -> dict[str, str]:
        return {"idempotency_key": sha256(repr((self._utility, *parts)).encode()).hexdigest()}


def _report(intent: Any) -> AttemptReport:
    return PaymentIntent.model_validate(intent.to_dict()).report()


def is_signed(body: bytes, header: str, connection: StripeConnection) -> bool:
    """Whether a webhook was signed with one of the utility's secrets, within Stripe's five minutes."""
    for secret in connection.webhook_secrets:
        with suppress(stripe.SignatureVerificationError, ValueError, TypeError):
            tolerance = stripe.Webhook.DEFAULT_TOLERANCE
            return bool(stripe.WebhookSignature.verify_header(body, header, secret.get_secret_value(), tolerance))
    return False
