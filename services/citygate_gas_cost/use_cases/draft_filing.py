"""Drafts a filing: gathers its inputs from the books, and computes it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from citygate_gas_cost.domain import contracts, gca
from citygate_gas_cost.domain.catalog import mechanism_named
from citygate_gas_cost.domain.draft_warnings import forecast_warnings, later_filing_warnings
from citygate_gas_cost.domain.filings import check_notice
from citygate_gas_cost.domain.interim_billing import interim_billings
from citygate_gas_cost.domain.mechanism import AnyMechanism, Determination, FilingCase
from citygate_gas_cost.domain.months import shift
from citygate_gas_cost.domain.reports import report
from citygate_gas_cost.domain.typical_bills import bill_effects
from citygate_gas_cost.store.filings import save_draft
from citygate_gas_cost.store.queries import cost_inputs, ledger
from citygate_gas_cost.store.queries.filings import filings_of, next_filing_number, standing_filings
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.periods import month_of
from citygate_schemas.records.deferrals import Revenue
from citygate_schemas.records.filings import BillEffect, DraftFiling, Filing, FilingBasis, FilingSummary
from citygate_schemas.records.gas_cost_inputs import CostEntry, normalized
from citygate_schemas.rules.base import Cited
from citygate_schemas.rules.gas_cost import GcaRules, GsraRules
from citygate_tariff import RateBook


def draft(tx: Tx, request: DraftFiling, dry_run: bool = False) -> Filing:
    number = next_filing_number(tx)
    filing, _ = prepare(tx, request, number)
    if not dry_run:
        save_draft(tx, filing, number)
    return filing


def prepare(tx: Tx, request: DraftFiling, number: int) -> tuple[Filing, FilingSummary | None]:
    """The filing as it would be made today, and the filing that it would withdraw. Nothing is stored."""
    mechanism = mechanism_named(tx.rules.gas_cost, request.mechanism)
    filing_id = f"{mechanism.id}-{number:04d}"
    standing = standing_filings(tx, mechanism.id)
    replaced = _replaced(request, standing)
    withdrawn = replaced if replaced and replaced.status == "filed" else None
    # One that took effect today has priced bills, so it stays on record; but its date may be used again.
    gives_way = replaced if withdrawn or (replaced and replaced.effective == request.effective) else None
    others = [filing for filing in standing if filing is not gives_way]
    effects: list[BillEffect] = []
    unpriced: list[str] = []
    if request.kind == "report":
        basis = _report_basis(tx, mechanism, request, others)
        result = report(mechanism, basis)
        title = f"{mechanism.rules.name}: report for {basis.deferrals[0].month} to {basis.through}"
    else:
        effective = _effective(tx, mechanism, request, others)
        basis = _determination_basis(tx, mechanism, request, effective, others)
        kept = [factor for factor in tx.rate_book.factors if not withdrawn or factor.filing != withdrawn.filing]
        book = tx.rate_book.model_copy(update={"factors": kept})
        basis, result = _determine(tx, mechanism, FilingCase(request, effective, basis), others, book)
        result.factors = [factor.model_copy(update={"filing": filing_id}) for factor in result.factors]
        what = "annual filing" if request.kind == "annual" else "revision"
        title = f"{mechanism.rules.name}: {what}, effective {effective}"
        effects, unpriced = bill_effects(book, mechanism.rules, result.factors, effective)
    filing = Filing(
        filing=filing_id,
        mechanism=mechanism.id,
        kind=request.kind,
        title=title,
        status="draft",
        prepared_on=tx.today,
        prepared_by=tx.actor,
        effective=request.effective,
        through=basis.through,
        factors=result.factors,
        annual_cost=result.annual_cost,
        to_collect=result.to_collect,
        request=request,
        unit=mechanism.rules.unit,
        lines=result.paper.lines,
        notes=[*result.paper.notes, *unpriced, *_caveats(mechanism, basis, request.effective)],
        typical_bills=effects,
        inputs=basis,
    )
    return filing, withdrawn


def _replaced(request: DraftFiling, standing: Sequence[FilingSummary]) -> FilingSummary | None:
    if request.supersedes is None:
        return None
    replaced = next((filing for filing in standing if filing.filing == request.supersedes), None)
    if replaced is None or replaced.status not in ("filed", "in_force"):
        raise NotFound(f"this mechanism has no filing {request.supersedes} that is filed or in force")
    if (replaced.kind == "report") != (request.kind == "report"):
        raise Refusal("a report can supersede only a report, and be superseded only by one", code="filing_kinds_differ")
    if (replaced.kind, replaced.status, request.kind) == ("annual", "filed", "revision"):
        raise Conflict(
            f"{replaced.filing} is an annual filing that has not taken effect, and a revision cannot stand in for it; "
            "supersede it with another annual filing",
            code="annual_filing_pending",
        )
    return replaced


def _effective(tx: Tx, mechanism: AnyMechanism, request: DraftFiling, others: Sequence[FilingSummary]) -> date:
    if request.effective is None:
        raise Refusal("give the date on which the factors are to take effect")
    if request.amortization_months and (mechanism.id, request.kind) != ("pga", "annual"):
        raise Refusal("only an annual PGA filing has an amortization period")
    check_notice(request.effective, tx.today, mechanism.rules.notice_days)
    for other in others:
        if other.effective == request.effective:
            raise Conflict(
                f"{other.filing} already takes effect on {other.effective}; name it in `supersedes`",
                code="filing_exists",
            )
    mechanism.check_timing(request, request.effective, others)
    return request.effective


def _ledger_basis(tx: Tx, mechanism: AnyMechanism, through: str | None, months: int) -> FilingBasis:
    if through is None:
        return FilingBasis(through=None)
    first = shift(through, 1 - months)
    deferrals = ledger.deferral_months(tx, mechanism.id, first=first, last=through)
    if not any(row.month == through for row in deferrals):
        began = ledger.first_month(tx)
        cause = f"the books begin in {began}" if began and through < began else "that month is not closed"
        raise Conflict(f"this filing needs the balance at the end of {through}, and {cause}", code="month_still_open")
    interest = mechanism.rules.interest
    months_closed = sorted({row.month for row in deferrals}) if interest else []
    percents = {month: cost_inputs.interest_percent(tx, interest, month) for month in months_closed}
    return FilingBasis(
        through=through,
        deferrals=deferrals,
        postings=ledger.postings_without_interest(tx, mechanism.id, first=first, last=through),
        interest=interest,
        interest_percents={month: percent for month, percent in percents.items() if percent is not None},
        storage=ledger.storage_months(tx, first=first, last=through) if isinstance(mechanism.rules, GcaRules) else [],
    )


def _determination_basis(
    tx: Tx, mechanism: AnyMechanism, request: DraftFiling, effective: date, others: Sequence[FilingSummary]
) -> FilingBasis:
    period = request.forecast or month_of(effective)
    if not (forecast := cost_inputs.forecast_lines(tx, mechanism.id, period)):
        latest = cost_inputs.latest_forecast_period(tx, mechanism.id)
        advice = f"enter one, or name another in `forecast`, such as {latest}" if latest else "enter one"
        raise Conflict(
            f"there is no {mechanism.id} forecast for the period beginning {period}; {advice}", code="forecast_missing"
        )
    through = mechanism.fixed_month(request, effective) or request.through or ledger.last_closed_month(tx)
    rules = mechanism.rules
    inputs = {
        "forecast_period": period,
        "forecast": forecast,
        "allocators": [
            each
            for each in cost_inputs.all_allocators(tx)
            if normalized(each.allocator) == normalized(mechanism.allocator)
        ],
        "interest_percent": rules.interest and cost_inputs.interest_percent(tx, rules.interest, month_of(effective)),
    }
    if isinstance(rules, GcaRules):
        inputs["contracts"] = contracts.still_to_run(cost_inputs.all_contracts(tx), effective)
        inputs["entries"] = _unreported_interruptions(tx, rules, through, filings_of(tx, mechanism.id))
    year_before = [f for f in others if f.to_collect and through and f.through == shift(through, -12)]
    inputs["being_collected"] = year_before[-1].to_collect if year_before else {}
    return _ledger_basis(tx, mechanism, through, 12).model_copy(update=inputs)


def _determine(
    tx: Tx, mechanism: AnyMechanism, case: FilingCase, others: Sequence[FilingSummary], book: RateBook
) -> tuple[FilingBasis, Determination]:
    """Compute the factors. The basis that is returned also has what the old ones will bill until these begin."""
    closed: list[Revenue] = []
    if through := case.basis.through:
        revenue = ledger.revenue_in_months(tx, first=shift(through, -11), last=ledger.last_closed_month(tx) or through)
        closed = [row for row in revenue if row.unit.is_energy == mechanism.rules.unit.is_energy]
    interim = interim_billings(mechanism, case, book, closed)
    case = replace(case, basis=case.basis.model_copy(update={"gap": interim}))
    result = mechanism.determine(case)
    result.paper.notes += [*forecast_warnings(mechanism, case, closed), *later_filing_warnings(case, result, others)]
    return case.basis, result


def _unreported_interruptions(
    tx: Tx, rules: GcaRules, through: str | None, filings: Sequence[FilingSummary]
) -> list[CostEntry]:
    """The interruption payments in the balance that no quarterly report showed at least 30 days ago (§708c(3)).

    A report that was later corrected counts: it covered closed months, so it showed the same payments.
    """
    latest = tx.today - timedelta(days=rules.interruption_notice_days)
    reported = {
        shift(filing.through, -back)
        for filing in filings
        if filing.kind == "report" and filing.through and filing.filed_on and filing.filed_on <= latest
        for back in range(gca.Gca.report_months)
    }
    payments = cost_inputs.cost_entries(tx, last=through, kinds=[gca.INTERRUPTION]) if through else []
    return [entry for entry in payments if entry.month not in reported]


def _report_basis(
    tx: Tx, mechanism: AnyMechanism, request: DraftFiling, others: Sequence[FilingSummary]
) -> FilingBasis:
    if request.effective or request.forecast or request.amortization_months:
        raise Refusal("a report sets no factor, so it takes no effective date, forecast or amortization period")
    if (closed := ledger.last_closed_month(tx)) is None:
        raise Conflict("no month is closed yet, so there is nothing to report", code="month_still_open")
    through = request.through or mechanism.report_month(closed)
    if mechanism.report_month(through) != through:
        raise Refusal(
            f"a report cannot end with {through}; the last that ends by then is {mechanism.report_month(through)}",
            code="invalid_report_month",
        )
    if made := [filing for filing in others if filing.kind == "report" and filing.through == through]:
        raise Conflict(
            f"{made[0].filing} already reports through {through}; name it in `supersedes`", code="filing_exists"
        )
    first = shift(through, 1 - mechanism.report_months)
    entries = cost_inputs.cost_entries(tx, first=first, last=through, mechanism=mechanism.id)
    return _ledger_basis(tx, mechanism, through, mechanism.report_months).model_copy(update={"entries": entries})


def _caveats(mechanism: AnyMechanism, basis: FilingBasis, effective: date | None) -> list[str]:
    notes, rules = [], mechanism.rules
    if basis.through is None:
        notes.append("No month is closed yet, so every balance is taken as zero.")
    if effective:
        notes += _assumed(rules, "")
    if effective and isinstance(rules, GsraRules) and rules.cap:
        notes += _assumed(rules.cap, "cap ")
    return notes + (_assumed(rules.interest, "interest ") if rules.interest else [])


def _assumed(group: Cited, of: str) -> list[str]:
    """A note for each assumed setting, with its value."""
    notes = []
    for name, why in group.assumed.items():
        value = getattr(group, name)
        shown = ", ".join(map(str, value)) if isinstance(value, dict | list) else value
        notes.append(f"Assumed, {of}{name.replace('_', ' ')} = {shown}: {why}.")
    return notes
