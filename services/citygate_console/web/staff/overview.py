"""The first page that staff see."""

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_console.web.visit import Staff

router = APIRouter()


@router.get("/overview")
def overview(visit: Staff) -> Response:
    return visit.render("staff/layout.html")
