"""Statements: the list, one with why it differs from the last, and its PDF."""

from fastapi.responses import Response

from citygate_api import console, payments, rating
from citygate_console.printing.working import workings_of
from citygate_console.web.portal.location import At, location_pages
from citygate_console.web.visit import download

router = location_pages()


@router.get("/bills")
def bills(at: At) -> Response:
    return at.render("bills", statements=at.paged(payments.list_statements(at.account, newest_first=True), 24))


@router.get("/bills/{statement_id}")
def bill(at: At, statement_id: str) -> Response:
    statement = at.visit.fetch(payments.get_statement(at.account, statement_id))
    comparison = explanation = None
    if statement and statement.bill:
        comparison = at.fetch_if_any(rating.compare_bill(at.account, statement.bill.bill_id))
        explanation = at.fetch_if_any(rating.explain_bill(at.account, statement.bill.bill_id))
    return at.render(
        "bill",
        statement=statement,
        comparison=comparison,
        cancelled=bool(explanation and not explanation.bill.live),
        workings=workings_of(explanation) if explanation else [],
    )


@router.get("/bills/{statement_id}/pdf")
def bill_pdf(at: At, statement_id: str) -> Response:
    pdf = at.visit.api.download(console.print_statement(at.account, statement_id))
    return download(pdf, f"{statement_id}.pdf", "application/pdf")
