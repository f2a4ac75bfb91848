"""Serves a utility's connections, the processor's webhooks, and the queues of delayed work and of cases to review."""

from citygate_api import payments as contract
from citygate_payments.store.queries.connections import connections_in_use
from citygate_payments.store.queries.queues import page_of_cases, page_of_delayed_jobs, page_of_events
from citygate_payments.use_cases import connections
from citygate_payments.use_cases.review import resolve_case
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router, Signed
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal

router = Router()
router.forward(contract.get_connections, connections_in_use)
router.forward(contract.connect_stripe, connections.connect)
router.forward(contract.connect_sandbox, connections.connect)
router.forward(contract.connect_bank, connections.connect)
router.forward(contract.connect_smtp, connections.connect)
router.forward(contract.remove_connection, connections.disconnect)
router.forward(contract.list_processor_events, page_of_events)
router.forward(contract.list_delayed_jobs, page_of_delayed_jobs)
router.forward(contract.re_encrypt, connections.re_encrypt)
router.forward(contract.list_review_cases, page_of_cases)
router.forward(contract.resolve_review_case, resolve_case)


@router.serve_signed(contract.receive_stripe_webhook)
def receive_stripe_webhook(call: Call, batch: list[Signed]) -> list[contract.Acknowledgement | Refusal]:
    return connections.receive_webhooks(call, batch)


@router.serve(contract.reconcile_with_processor)
def reconcile_with_processor(tx: Tx) -> contract.Acknowledgement:
    connections.reconcile_now(tx)
    return contract.Acknowledgement()
