"""Saved cards and bank accounts, and paying now. A card's number goes only to the processor."""

from dataclasses import asdict

import orjson

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.payments.methods import (
    NewBankAccount,
    NewMethod,
    NewSetup,
    PaymentMethod,
    PaymentOptions,
    PayNow,
    SetupPage,
)
from citygate_api.payments.payments import PaymentView
from citygate_payments import jobs, store
from citygate_payments.api.common import is_customer, vault_of, write_account
from citygate_payments.api.payments import get_account_payment
from citygate_payments.bank import sealed_method
from citygate_payments.books import Books, book_of, payment_in, read_book
from citygate_payments.connections import connected
from citygate_payments.domain import autopay, payments
from citygate_payments.domain.bank_drafts import BankAccount
from citygate_payments.domain.state import UNDECIDED, Payment
from citygate_payments.events import method_id_of
from citygate_payments.processors.base import Processor, SavedMethod
from citygate_payments.processors.choice import processor_of
from citygate_payments.processors.sandbox import GOOD_CARD, Sandbox
from citygate_payments.workers.processor import ASK_AGAIN_SECONDS
from citygate_runtime.http.calls import Call, Replay
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.messages.base import new_id

router = Router()
_methods = store.methods


def usable_method(tx: Tx, account: str, method_id: str) -> Row:
    method = _method(tx, account, method_id)
    if method.state not in ("active", "prenote_due"):
        raise Conflict(f"{method.label} is {method.state}" + (f": {method.cause}" if method.cause else ""))
    if (needed := "bank" if method.channel == "nacha" else method.channel) not in connected(tx):
        raise Conflict(f"{method.label} cannot be used, because {needed} is not connected")
    return method


def _method(tx: Tx, account: str, method_id: str) -> Row:
    if method := tx.first(tx.select(_methods, account=account, method_id=method_id)):
        return method
    raise NotFound(f"account {account} has no payment method {method_id!r}")


def _customer(tx: Tx, account: str) -> str | None:
    """The processor's id for the account, if it has one."""
    method = tx.first(tx.select(_methods, _methods.c.customer.is_not(None), account=account))
    return method.customer if method else None


@router.serve(contract.get_payment_options)
def get_payment_options(tx: Tx, account: str) -> PaymentOptions:
    book, names = read_book(tx, account), connected(tx)
    return PaymentOptions(
        processor="stripe" if "stripe" in names else "sandbox" if "sandbox" in names else None,
        bank_drafts="bank" in names,
        auto_pay=book.rules.auto_pay is not None,
        pre_pay=book.rules.pre_pay is not None,
        declined_payment_fee=book.rules.declined_payment_fee.amount if book.rules.declined_payment_fee else None,
        allowed_tenders=autopay.allowed_tenders(book),
    )


@router.serve(contract.list_payment_methods)
def list_payment_methods(tx: Tx, paging: Pager, account: str) -> Page[PaymentMethod]:
    query = tx.select(_methods, _methods.c.state != "removed", account=account)
    return paging.page(tx, query, [_methods.c.added_on, _methods.c.method_id], PaymentMethod.model_validate)


@router.serve(contract.save_payment_method)
def save_payment_method(call: Call, account: str, new: NewMethod) -> PaymentMethod:
    with call.read() as tx:
        tx.account(account)
        processor, customer = processor_of(tx, vault_of(call)), _customer(tx, account)
    saved = processor.save_method(account, customer, new.token)
    return write_account(call, account, lambda tx: _keep(tx, account, processor, saved))


def _keep(tx: Tx, account: str, processor: Processor, saved: SavedMethod) -> PaymentMethod:
    method_id = method_id_of(account, saved.token)
    head = {"method_id": method_id, "account": account, "channel": processor.name, "added_on": tx.today}
    tx.upsert(_methods, [{**head, **asdict(saved), "state": "active", "cause": ""}])
    return PaymentMethod.model_validate(_method(tx, account, method_id))


@router.serve(contract.start_payment_method_setup)
def start_payment_method_setup(call: Call, account: str, setup: NewSetup) -> SetupPage:
    with call.read() as tx:
        tx.account(account)
        processor, customer = processor_of(tx, vault_of(call)), _customer(tx, account)
    url = (
        setup.return_url
        if isinstance(processor, Sandbox)
        else processor.setup_page(account, customer, setup.return_url)
    )

    def answer(tx: Tx) -> SetupPage:
        if isinstance(processor, Sandbox):
            _keep(tx, account, processor, processor.save_method(account, None, GOOD_CARD))
        return SetupPage(url=url)

    return write_account(call, account, answer)


@router.serve(contract.save_bank_account)
def save_bank_account(call: Call, account: str, new: NewBankAccount) -> PaymentMethod:
    def save(tx: Tx) -> PaymentMethod:
        owner, method_id = tx.account(account), f"B{new_id()}"
        if "bank" not in connected(tx):
            raise Conflict("this utility has no bank connected")
        held = BankAccount(
            routing_number=new.routing_number,
            number=new.account_number.get_secret_value(),
            kind=new.kind,
            holder=new.holder or owner.name,
            entry_class="CCD" if owner.service_class != "residential" else "WEB" if is_customer(call) else "PPD",
        )
        state = "prenote_due" if tx.rules.payments.bank_drafts.prenote else "active"
        head = {"account": account, "tender": "bank_debit", "channel": "nacha", "state": state, "added_on": tx.today}
        tx.insert(_methods, [head | sealed_method(vault_of(call), method_id, held)])
        return PaymentMethod.model_validate(_method(tx, account, method_id))

    return write_account(call, account, save)


@router.serve(contract.remove_payment_method, per_account=True)
def remove_payment_method(tx: Tx, account: str, method_id: str) -> PaymentMethod:
    method = _method(tx, account, method_id)
    with book_of(tx, account) as book:
        if book.state.auto_pay and book.state.auto_pay.method_id == method_id and autopay.is_enrolled(book):
            raise Conflict("auto-pay uses this method; choose another for it, or cancel it and wait for its last draft")
        if (removal := book.state.removal) and removal.authorization and removal.authorization.method_id == method_id:
            removal.authorization = None  # so that it is not restored if the removal is withdrawn
    if tx.count(store.payments, store.payments.c.state.in_(UNDECIDED), account=account, method_id=method_id):
        raise Conflict("a payment by this method is on its way")
    token = "" if method.channel == "nacha" else method.token
    tx.update(_methods, [{"method_id": method_id, "state": "removed", "token": token}])
    jobs.add(tx, "method", [method_id] if method.channel == "stripe" else [])
    return PaymentMethod.model_validate(_method(tx, account, method_id))


@router.serve(contract.pay_now)
def pay_now(call: Call, account: str, order: PayNow) -> PaymentView:
    try:
        payment_id = write_account(call, account, lambda tx: _begin(call, tx, account, order))
    except Replay as replay:
        payment_id = orjson.loads(replay.answer)
    with call.read() as tx:
        payment = payment_in(tx.fetch(store.payments.c.payment_id, [payment_id])[0])
        if payment.state != "awaiting_customer" or payment.url or not order.return_url:
            return PaymentView.model_validate(payment)
        processor = processor_of(tx, vault_of(call))
    if isinstance(processor, Sandbox):
        raise Conflict("the processor that this payment began with is no longer connected")
    session_id, url = processor.payment_page(payment, order.return_url)
    with call.node.write(call.utility, [f"{call.utility}/{account}"]) as tx:
        with Books(tx) as books:
            payment = books.payment(payment_id)
            if payment.url is None:
                payment.session_id, payment.url = session_id, url
                books[account].keep(payment)
        return get_account_payment(tx, account, payment_id)


def _begin(call: Call, tx: Tx, account: str, order: PayNow) -> str:
    with book_of(tx, account) as book:
        payment = Payment(book.next_id("P"), account, order.amount, order.tender, "stripe", tx.today)
        if order.method_id:
            method = usable_method(tx, account, order.method_id)
            payment.method_id, payment.tender, payment.channel = method.method_id, method.tender, method.channel
        else:
            payment.channel = processor_of(tx, vault_of(call)).name
        autopay.require_allowed(book, payment.tender)
        if payment.method_id or payment.channel == "sandbox":
            payments.begin(book, payment)
        elif order.return_url:
            payment.state = "awaiting_customer"
            book.keep(payment)
            jobs.add(tx, "charge", [payment.payment_id], wait=ASK_AGAIN_SECONDS)
        else:
            raise Refusal("give a saved method_id, or a return_url for the processor's payment page")
    return payment.payment_id
