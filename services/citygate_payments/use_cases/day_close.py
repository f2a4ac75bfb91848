"""Does what falls due when a business day closes: drafts, late fees and notices."""

from citygate_payments.messages import CloseContinues
from citygate_payments.store import queues
from citygate_payments.store.accounts import wake_at_next_close
from citygate_payments.store.queries.account_books import accounts_to_wake
from citygate_payments.use_cases.subledger import Subledger
from citygate_runtime.database import is_outage
from citygate_runtime.logs import log
from citygate_runtime.transaction import Tx


def close_next_batch(tx: Tx) -> None:
    """Bring one batch of accounts up to today. If it was full, a message asks for the next."""
    most = tx.settings.batch_size
    if accounts := accounts_to_wake(tx, most):
        _catch_up(tx, accounts)
    if len(accounts) == most:
        tx.publish(CloseContinues(utility=tx.utility))


def _catch_up(tx: Tx, accounts: list[str]) -> None:
    """Bring accounts up to today. One that fails goes to review and waits for the next close; the others go on."""
    try:
        with tx.savepoint(), Subledger(tx, accounts):
            pass  # a book catches up as it is loaded
    except Exception as error:
        if is_outage(error):
            raise
        if len(accounts) > 1:
            _catch_up(tx, accounts[: len(accounts) // 2])
            _catch_up(tx, accounts[len(accounts) // 2 :])
            return
        (account,) = accounts
        log.exception("close failed", service="payments", utility=tx.utility, account=account)
        cause = f"the day could not be closed for this account: {type(error).__name__}"
        queues.open_case(tx, f"close-{account}-{tx.today}", "close", cause, account=account)
        wake_at_next_close(tx, account)
