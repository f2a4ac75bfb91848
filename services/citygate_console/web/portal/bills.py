"""Statements: the list, one with why it differs from the last, and its PDF."""

from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_api.rating import ExplainedBill
from citygate_console.printing.working import workings_of
from citygate_console.web.portal.location import At, location_pages
from citygate_console.web.visit import download

router = location_pages()


@router.get("/bills")
def bills(at: At) -> Response:
    return at.render("bills", statements=at.newest("payments", "/statements", 24, paged=True))


@router.get("/bills/{statement_id}")
def bill(at: At, statement_id: str) -> Response:
    statement = at.fetch("payments", f"/statements/{segment(statement_id)}")
    comparison = explanation = None
    if statement and statement["bill"]:
        rated = f"/bills/{segment(statement['bill']['bill_id'])}"
        comparison = at.fetch_if_any("rating", f"{rated}/comparison")
        explanation = at.fetch_if_any("rating", f"{rated}/explanation")
    return at.render(
        "bill",
        statement=statement,
        comparison=comparison,
        cancelled=explanation and not explanation["bill"]["live"],
        workings=workings_of(ExplainedBill.model_validate(explanation)) if explanation else [],
    )


@router.get("/bills/{statement_id}/pdf")
def bill_pdf(at: At, statement_id: str) -> Response:
    pdf = at.visit.api.download(at.api_path(f"/statements/{segment(statement_id)}/pdf"))
    return download(pdf, f"{statement_id}.pdf", "application/pdf")
