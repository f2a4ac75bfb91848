"""Serves saved cards and bank accounts, and paying now. A card's number goes only to the processor."""

from citygate_api import payments as contract
from citygate_payments.domain import autopay
from citygate_payments.store.queries.account_books import read_book
from citygate_payments.store.queries.connections import connections_in_use
from citygate_payments.store.queries.methods import page_of_methods
from citygate_payments.use_cases import methods
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx

router = Router()
router.forward(contract.list_payment_methods, page_of_methods)
router.forward(contract.save_bank_account, methods.save_bank_account)
router.forward(contract.remove_payment_method, methods.remove, per_account=True)
router.forward(contract.pay_now, methods.pay_now)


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


@router.serve(contract.save_payment_method)
def save_payment_method(call: Call, account: str, new: contract.NewMethod) -> contract.PaymentMethod:
    return methods.save_token(call, account, new.token)


@router.serve(contract.start_payment_method_setup)
def start_payment_method_setup(call: Call, account: str, setup: contract.NewSetup) -> contract.SetupPage:
    return methods.start_setup(call, account, setup.return_url)
