"""Serves a utility's connections, the processor's webhooks, and the queues of delayed work and of cases to review."""

from typing import Literal

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_payments.store.queries.connections import connections_in_use
from citygate_payments.store.queries.queues import page_of_cases, page_of_delayed_jobs, page_of_events
from citygate_payments.use_cases import connections
from citygate_payments.use_cases.review import resolve_case
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router, Signed
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.records.connections import BankConnection, SandboxConnection, SmtpConnection, StripeConnection

router = Router()


@router.serve(contract.get_connections)
def get_connections(tx: Tx) -> contract.Connections:
    return connections_in_use(tx)


@router.serve(contract.connect_stripe)
def connect_stripe(call: Call, connection: StripeConnection) -> contract.Connections:
    return connections.connect(call, connection)


@router.serve(contract.connect_sandbox)
def connect_sandbox(call: Call, connection: SandboxConnection) -> contract.Connections:
    return connections.connect(call, connection)


@router.serve(contract.connect_bank)
def connect_bank(call: Call, connection: BankConnection) -> contract.Connections:
    return connections.connect(call, connection)


@router.serve(contract.connect_smtp)
def connect_smtp(call: Call, connection: SmtpConnection) -> contract.Connections:
    return connections.connect(call, connection)


@router.serve(contract.remove_connection)
def remove_connection(tx: Tx, name: Literal["stripe", "sandbox", "bank", "smtp"]) -> contract.Connections:
    return connections.disconnect(tx, name)


@router.serve_signed(contract.receive_stripe_webhook)
def receive_stripe_webhook(call: Call, batch: list[Signed]) -> list[contract.Acknowledgement | Refusal]:
    return connections.receive_webhooks(call, batch)


@router.serve(contract.list_processor_events)
def list_processor_events(
    tx: Tx, paging: Pager, via: Literal["webhook", "reconciliation"] | None = None
) -> Page[contract.ProcessorEvent]:
    return page_of_events(tx, paging, via)


@router.serve(contract.reconcile_with_processor)
def reconcile_with_processor(tx: Tx) -> contract.Acknowledgement:
    connections.reconcile_now(tx)
    return contract.Acknowledgement()


@router.serve(contract.list_delayed_jobs)
def list_delayed_jobs(tx: Tx, paging: Pager) -> Page[contract.DelayedJob]:
    return page_of_delayed_jobs(tx, paging)


@router.serve(contract.re_encrypt)
def re_encrypt(call: Call, place: contract.ResumePoint) -> contract.ReEncryption:
    return connections.re_encrypt(call, place)


@router.serve(contract.list_review_cases)
def list_review_cases(tx: Tx, paging: Pager, state: Literal["open", "resolved"] = "open") -> Page[contract.ReviewCase]:
    return page_of_cases(tx, paging, state)


@router.serve(contract.resolve_review_case)
def resolve_review_case(tx: Tx, case_id: str, resolution: contract.CaseResolution) -> contract.ReviewCase:
    return resolve_case(tx, case_id, resolution)
