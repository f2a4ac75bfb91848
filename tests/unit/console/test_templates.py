"""The template check: it passes the pages, and fails a template that reads a field that is gone."""

from datetime import date

import pytest

from citygate_api import Page, accounts, budget, console, gas_cost, metering, operations, payments, rating
from citygate_console.reports.audit import Check
from citygate_console.web.site import Down
from citygate_console.web.templating import templates
from citygate_schemas.messages.accounts import Account, MeterSpec, Terms
from citygate_schemas.messages.budget import BudgetPosting
from citygate_schemas.messages.metering import MeterUsage, Weather
from citygate_schemas.messages.rating import BillLine
from citygate_schemas.rules.statement import StatementRules
from citygate_tariff.bill import Step
from citygate_tariff.sheet import Difference, SheetRow
from citygate_tariff.what_if.report import ComponentChange
from tests.support.templates.checker import faults_in
from tests.support.templates.headers import checking_renders, misfits

# A model, a field of it, and a page that reads the field: itself, or through its layout or a macro.
READ_BY_TEMPLATES = [
    (accounts.Utility, "name", "base"),
    (accounts.Utility, "time_zone", "staff/logins"),
    (Account, "moved_from", "staff/account"),
    (Account, "service_address", "portal/locations"),
    (Terms, "values", "staff/account"),
    (MeterSpec, "meter", "staff/search"),
    (StatementRules, "phone", "portal/budget_quote"),
    (metering.Meter, "pressure_factor", "staff/account_meter"),
    (metering.StoredRead, "tamper", "staff/account_meter"),
    (metering.ReadEdit, "made_by", "staff/account_meter"),
    (metering.ReadException, "resolved_by", "staff/read_exceptions"),
    (metering.MeterTest, "report", "staff/meter_tests"),
    (metering.DayOfCycle, "estimated", "staff/overview"),
    (metering.HeatContent, "btu", "staff/heat_contents"),
    (metering.PeriodUsage, "days", "portal/usage"),
    (MeterUsage, "opening", "portal/bill"),
    (Weather, "normal_degree_days", "staff/bill"),
    (rating.Bill, "make_up_days", "staff/bill_run"),
    (rating.BillRun, "total", "staff/overview"),
    (rating.ComparedBill, "total", "staff/bill"),
    (rating.CheckedVersion, "billed_already", "staff/tariff_draft"),
    (rating.EligibilityReview, "instead", "staff/eligibility"),
    (rating.RebillPreview, "problems", "staff/rebill_run_preview"),
    (BillLine, "label", "staff/rebill_preview"),
    (Step, "season", "staff/bill"),
    (SheetRow, "applies_by", "staff/tariff"),
    (Difference, "change", "staff/tariff_draft"),
    (ComponentChange, "percent", "staff/what_if"),
    (budget.BudgetPlan, "pay_by", "portal/budget_plan"),
    (budget.BudgetProjection, "large", "staff/account_plans"),
    (budget.ProjectedMonth, "billed", "portal/budget_plan"),
    (budget.BudgetQuote, "filed_change", "portal/budget_quote"),
    (budget.Obstacle, "code", "portal/plans"),
    (budget.Obstacle, "code", "staff/account_plans"),
    (budget.BudgetEvent, "actor", "staff/account_plans"),
    (budget.BudgetReview, "failed", "staff/budget_plans"),
    (BudgetPosting, "transferred", "portal/bill"),
    (payments.Balance, "discontinue_on", "portal/pay"),
    (payments.OpenItem, "billed_on", "staff/account_ledger"),
    (payments.PaymentView, "return_code", "staff/account_ledger"),
    (payments.Statement, "not_yet_due", "portal/bill"),
    (payments.AutoPayStatus, "may_return_on", "portal/auto_pay"),
    (payments.PrePayStatus, "credit_is_kept_on_leaving", "portal/pre_pay"),
    (payments.PaperlessStatus, "bounced", "portal/settings"),
    (payments.CustomerNotice, "subject", "portal/notices"),
    (payments.RefundView, "held_until", "staff/refunds"),
    (payments.Aging, "days_61_90", "staff/past_due"),
    (payments.DelayedJob, "tries", "staff/payment_reviews"),
    (Page[payments.RefundView], "next", "staff/refunds"),
    (gas_cost.Deferral, "subaccount", "staff/close_month"),
    (gas_cost.Deferral, "recovered", "staff/deferrals"),
    (gas_cost.Posting, "clause", "staff/deferral_month"),
    (gas_cost.BookedBill, "prior_period", "staff/deferral_bills"),
    (gas_cost.Filing, "superseded_by", "staff/filing"),
    (gas_cost.DraftFiling, "narrative", "staff/filing"),
    (gas_cost.Obligation, "what", "staff/filings"),
    (gas_cost.Alert, "text", "staff/deferrals"),
    (console.ApiKey, "revoked_at", "staff/api_keys"),
    (console.Login, "signed_in_at", "staff/logins"),
    (operations.ParkedMessage, "parked_at", "staff/parked"),
    (operations.AuditLine, "subject", "staff/account_history"),
    (Check, "problems", "staff/reconciliation"),
]

GIVEN = """{# given
   page: Page[rating.Bill] | Down
   bills: list[rating.Bill]
   balance: payments.Balance | Down | None
   either: payments.Balance | rating.Bill
   by_name: dict[str, rating.Bill]
   payment: payments.PaymentView
   offer: payments.Offer
   chart: Chart
   anything: Record
#}
{% import "ui.html" as ui with context %}
"""


def faults_of(body):
    return [fault.partition(": ")[2] for fault in faults_in("page.html", sources={"page.html": GIVEN + body})]


def test_every_template_reads_only_what_its_types_have():
    assert faults_in() == []


@pytest.mark.parametrize(("model", "field", "page"), READ_BY_TEMPLATES)
def test_removing_a_field_that_a_template_reads_fails_the_check(model, field, page, monkeypatch):
    others = {name: info for name, info in model.model_fields.items() if name != field}
    monkeypatch.setattr(model, "__pydantic_fields__", others)
    assert any(fault.endswith(f"{model.__name__} has no `{field}`") for fault in faults_in(f"{page}.html"))


@pytest.mark.parametrize(
    "body",
    [
        "{% if false %}{{ page.items[0].FIELD }}{% endif %}",
        "{% for bill in bills %}{{ loop.previtem.FIELD }}{% endfor %}",
        "{% for bill in bills if bill.FIELD %}{% endfor %}",
        "{% set one, other = balance, bills[-1] %}{{ other.FIELD }}",
        "{% if balance %}{% set bill = bills[0] %}{% else %}{% set bill = none %}{% endif %}{{ bill.FIELD }}",
        "{% with bill = page and page.items|first %}{{ bill.FIELD }}{% endwith %}",
        "{% set last = namespace(bill=none) %}{% set last.bill = bills[0] %}{{ last.bill.FIELD }}",
        "{% macro show(bill) %}{{ bill.FIELD }}{% endmacro %}{{ show(bill=bills[0]) }}",
        "{% call(bill) ui.table(bills, ['Total']) %}{{ bill.FIELD }}{% endcall %}",
        "{% block content %}{{ by_name.get('a').FIELD }}{% endblock %}",
        "{% for name, bill in by_name|items %}{{ bill.FIELD }}{% endfor %}",
        "{{ bills|map(attribute='FIELD')|join }}",
        "{{ bills|selectattr('FIELD')|list }}",
        "{{ bills|sort(attribute='start,FIELD') }}",
        "{{ bills|sum('FIELD') }}",
        "{{ bills|groupby('FIELD') }}",
        "{% for _, group in bills|groupby('account') %}{{ group[0].FIELD }}{% endfor %}",
        "{{ [page]|map(attribute='items.0.FIELD') }}",
        "{{ bills[0]|attr('FIELD') }}",
    ],
)
def test_a_type_is_followed_through_each_construct(body):
    assert faults_of(body.replace("FIELD", "total")) == []
    assert faults_of(body.replace("FIELD", "sum")) == ["Bill has no `sum`"]


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("{{ either.total }}", "Balance has no `total`"),
        ("{{ balance.service }}", "Balance has no `service`"),
        ("{% if balance is down %}{{ balance.past_due }}{% endif %}", "Down has no `past_due`"),
        ("{{ offer.days }}", "Offer has no `days`"),
        ("{{ chart.marks(chart.series[0])[0].color }}", "Mark has no `color`"),
        ("{{ chart.axes['$'].tocks }}", "Axis has no `tocks`"),
        ("{{ (payment.amount|money).cents }}", "str has no `cents`"),
        ("{{ by_name.total }}", "dict has no `total`"),
        ("{{ payment.model_dump() }}", "PaymentView has no `model_dump`"),
        ("{{ payment['amount'] }}", "only a dict may be read by key; write `.name` for a field"),
        ("{{ (bills|random).total }}", "`total` is read from a value whose type is not known"),
        ("{% for _, value in anything %}{{ value.x }}{% endfor %}", "`x` is read from a value whose type is not known"),
        ("{{ bills|map(attribute=payment.cause) }}", "the name of an attribute must be a constant"),
        ("{{ payment.reference|day }}", "the filter day does not take str"),
        ("{{ payment.state in ('paid', 'bounced') }}", "this is never 'bounced'"),
        ("{{ statement }}", "`statement` is not declared"),
        ("{% include 'staff/upload_answer.html' %}", "staff/upload_answer.html needs `answer`"),
        ("{% include payment.cause %}", "the check cannot follow this Include"),
    ],
)
def test_what_is_wrong_or_cannot_be_known_is_a_fault(body, fault):
    assert faults_of(body) == [fault]


def test_a_template_needs_a_header():
    assert faults_in("bare.html", sources={"bare.html": "<p>Hello</p>"}) == [
        "bare.html:1: it has no header that says what it is given"
    ]


def test_a_context_must_fit_the_header():
    day, page = date(2025, 1, 31), "staff/bill_run.html"
    assert list(misfits(page, {"page": Page[rating.Bill](items=[]), "bill_date": day})) == []
    assert list(misfits(page, {"page": Down("rating"), "bill_date": day})) == []
    assert list(misfits(page, {"page": Down("rating")})) == [f"{page} is not given `bill_date`"]
    wrong = misfits(page, {"page": Page[rating.BillRun](items=[]), "bill_date": "2025-01-31"})
    assert [fault.partition(", and")[0] for fault in wrong] == [
        f"{page} is given `page` as Page[BillRun]",
        f"{page} is given `bill_date` as str",
    ]


def test_a_render_fails_if_it_does_not_fit_the_header_of_its_layout():
    with checking_renders() as faults, pytest.raises(TypeError):
        templates.get_template("leaving.html").render(url="https://pay.example", visit={"login": None})
    assert [fault.partition(", and")[0] for fault in faults] == ["base.html is given `visit` as dict"]
