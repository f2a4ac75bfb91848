"""Saves cards and bank accounts, and starts payments by them. The processor is never called inside a transaction."""

import orjson

from citygate_api.payments.methods import NewBankAccount, PaymentMethod, PayNow, SetupPage
from citygate_api.payments.payments import PaymentView
from citygate_payments.domain import autopay, payments
from citygate_payments.domain.bank_drafts import BankAccount
from citygate_payments.domain.state import Payment
from citygate_payments.processors.base import Processor, SavedMethod
from citygate_payments.processors.sandbox import GOOD_CARD, Sandbox
from citygate_payments.store import queues
from citygate_payments.store.methods import add_bank_account, keep_processor_method, mark_removed
from citygate_payments.store.queries.connections import connected, processor_of
from citygate_payments.store.queries.methods import account_method, processor_customer, usable_method
from citygate_payments.store.queries.payments import account_payment, has_open_attempt, payments_by
from citygate_payments.use_cases.calls import is_customer, vault_of, write_account
from citygate_payments.use_cases.subledger import Subledger, book_of
from citygate_runtime.http.calls import Call, Replay
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.base import new_id


def save_token(call: Call, account: str, token: str) -> PaymentMethod:
    with call.read() as tx:
        tx.account(account)
        processor, customer = processor_of(tx, vault_of(call)), processor_customer(tx, account)
    saved = processor.save_method(account, customer, token)
    return write_account(call, account, lambda tx: _keep(tx, account, processor, saved))


def _keep(tx: Tx, account: str, processor: Processor, saved: SavedMethod) -> PaymentMethod:
    method_id = keep_processor_method(tx, account, processor.name, saved)
    return PaymentMethod.model_validate(account_method(tx, account, method_id))


def start_setup(call: Call, account: str, return_url: str) -> SetupPage:
    with call.read() as tx:
        tx.account(account)
        processor, customer = processor_of(tx, vault_of(call)), processor_customer(tx, account)
    url = return_url if isinstance(processor, Sandbox) else processor.setup_page(account, customer, return_url)

    def answer(tx: Tx) -> SetupPage:
        if isinstance(processor, Sandbox):
            _keep(tx, account, processor, processor.save_method(account, None, GOOD_CARD))
        return SetupPage(url=url)

    return write_account(call, account, answer)


def save_bank_account(call: Call, account: str, new: NewBankAccount) -> PaymentMethod:
    def save(tx: Tx) -> PaymentMethod:
        owner, method_id = tx.account(account), f"B{new_id()}"
        if "bank" not in connected(tx):
            raise Conflict("this utility has no bank connected", code="not_connected")
        held = BankAccount(
            routing_number=new.routing_number,
            number=new.account_number.get_secret_value(),
            kind=new.kind,
            holder=new.holder or owner.name,
            entry_class="CCD" if owner.service_class != "residential" else "WEB" if is_customer(call) else "PPD",
        )
        state = "prenote_due" if tx.rules.payments.bank_drafts.prenote else "active"
        add_bank_account(tx, vault_of(call), account, method_id, held, state)
        return PaymentMethod.model_validate(account_method(tx, account, method_id))

    return write_account(call, account, save)


def remove(tx: Tx, account: str, method_id: str) -> PaymentMethod:
    method = account_method(tx, account, method_id)
    with book_of(tx, account) as book:
        if book.state.auto_pay and book.state.auto_pay.method_id == method_id and autopay.is_enrolled(book):
            raise Conflict(
                "auto-pay uses this method; choose another for it, or cancel it and wait for its last draft",
                code="method_in_use",
            )
        if (removal := book.state.removal) and removal.authorization and removal.authorization.method_id == method_id:
            removal.authorization = None  # so that it is not restored if the removal is withdrawn
    if has_open_attempt(tx, account, method_id):
        raise Conflict("a payment by this method is on its way", code="method_in_use")
    mark_removed(tx, method)
    queues.add_jobs(tx, "method", [method_id] if method.channel == "stripe" else [])
    return PaymentMethod.model_validate(account_method(tx, account, method_id))


def pay_now(call: Call, account: str, order: PayNow) -> PaymentView:
    """Store the attempt, and only then open the processor's page if it needs one. A repeat finds the same attempt."""
    try:
        payment_id = write_account(call, account, lambda tx: _begin(call, tx, account, order))
    except Replay as replay:
        payment_id = orjson.loads(replay.answer)
    with call.read() as tx:
        (payment,) = payments_by(tx, [payment_id])
        if payment.state != "awaiting_customer" or payment.url or not order.return_url:
            return PaymentView.model_validate(payment)
        processor = processor_of(tx, vault_of(call))
    if isinstance(processor, Sandbox):
        raise Conflict("the processor that this payment began with is no longer connected", code="not_connected")
    session_id, url = processor.payment_page(payment, order.return_url)
    with call.node.write(call.utility, [f"{call.utility}/{account}"]) as tx:
        with Subledger(tx) as books:
            payment = books.payment(payment_id)
            if payment.url is None:
                payment.session_id, payment.url = session_id, url
                books[account].keep(payment)
        return account_payment(tx, account, payment_id)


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
            queues.add_jobs(tx, "charge", [payment.payment_id], wait=queues.ASK_AGAIN_SECONDS)
        else:
            raise Refusal(
                "give a saved method_id, or a return_url for the processor's payment page", code="method_needed"
            )
    return payment.payment_id
