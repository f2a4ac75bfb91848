"""Cancel and rebill: one bill, or every bill that a retroactive rate touches."""

from citygate_api import rating as contract
from citygate_api.rating.rebills import Rebill, Rebilled, RebillPreview, RebillRun, Replacement
from citygate_rating.domain.account_bills import Issuance
from citygate_rating.use_cases import billing
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.money import ZERO

router = Router()


def _replacement(change: Issuance) -> Replacement:
    cancels = [old.bill.bill_id for old in change.cancels]
    return Replacement(cancels=cancels, bill=change.new.bill if change.new else None, difference=change.net)


@router.serve(contract.rebill_bill, per_account=True)
def rebill_bill(tx: Tx, account: str, bill_id: str, order: Rebill, dry_run: bool = False) -> Rebilled:
    changes = billing.rebill_bill(
        tx, account=account, bill_id=bill_id, reason=order.reason, usage=order.usage, dry_run=dry_run
    )
    difference = sum((change.net for change in changes), ZERO)
    return Rebilled(dry_run=dry_run, replacements=list(map(_replacement, changes)), difference=difference)


@router.serve(contract.run_rebill)
def run_rebill(call: Call, run: RebillRun, dry_run: bool = False) -> RebillPreview:
    if run.end and run.end <= run.start:
        raise Refusal(f"the span must end after it starts: {run.start} to {run.end}")
    if dry_run:
        with call.read() as tx:
            return billing.preview_rebill_run(tx, run)
    return call.write(lambda tx: billing.start_rebill_run(tx, run))
