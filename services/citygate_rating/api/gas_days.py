"""Nominations and interruptions: the daily facts that imbalance charges and penalties rest on."""

from citygate_api import rating as contract
from citygate_rating.store.queries.accounts import gas_days_of
from citygate_rating.use_cases import gas_days
from citygate_runtime.http.routes import Router

router = Router()
router.forward(contract.record_nominations, gas_days.record_nominations)
router.forward(contract.import_nominations, gas_days.import_nominations)
router.forward(contract.record_interruption, gas_days.record_interruption)
router.forward(contract.withdraw_interruption, gas_days.withdraw_interruption, per_account=True)
router.forward(contract.list_gas_days, gas_days_of)
