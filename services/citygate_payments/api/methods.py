"""Serves saved cards and bank accounts, and paying now. A card's number goes only to the processor."""

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_payments.domain import autopay
from citygate_payments.store.queries.account_books import read_book
from citygate_payments.store.queries.connections import connections_in_use
from citygate_payments.store.queries.methods import page_of_methods
from citygate_payments.use_cases import methods
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx

router = Router()


@router.serve(contract.get_payment_options)
def get_payment_options(tx: Tx, account: str) -> contract.PaymentOptions:
    book, in_use = read_book(tx, account), connections_in_use(tx)
    return contract.PaymentOptions(
        processor=in_use.processor,
        bank_drafts=in_use.bank,
        auto_pay=book.rules.auto_pay is not None,
        pre_pay=book.rules.pre_pay is not None,
        declined_payment_fee=book.rules.declined_payment_fee.amount if book.rules.declined_payment_fee else None,
        allowed_tenders=autopay.allowed_tenders(book),
    )


@router.serve(contract.list_payment_methods)
def list_payment_methods(tx: Tx, paging: Pager, account: str) -> Page[contract.PaymentMethod]:
    return page_of_methods(tx, paging, account)


@router.serve(contract.save_payment_method)
def save_payment_method(call: Call, account: str, new: contract.NewMethod) -> contract.PaymentMethod:
    return methods.save_token(call, account, new.token)


@router.serve(contract.start_payment_method_setup)
def start_payment_method_setup(call: Call, account: str, setup: contract.NewSetup) -> contract.SetupPage:
    return methods.start_setup(call, account, setup.return_url)


@router.serve(contract.save_bank_account)
def save_bank_account(call: Call, account: str, new: contract.NewBankAccount) -> contract.PaymentMethod:
    return methods.save_bank_account(call, account, new)


@router.serve(contract.remove_payment_method, per_account=True)
def remove_payment_method(tx: Tx, account: str, method_id: str) -> contract.PaymentMethod:
    return methods.remove(tx, account, method_id)


@router.serve(contract.pay_now)
def pay_now(call: Call, account: str, order: contract.PayNow) -> contract.PaymentView:
    return methods.pay_now(call, account, order)
