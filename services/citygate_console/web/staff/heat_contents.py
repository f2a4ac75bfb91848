"""The heat content of the gas, by which volume becomes energy."""

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.roles import ANALYSTS, CLERKS
from citygate_console.web.staff.actions import Action, Field, action
from citygate_console.web.staff.lookups import today
from citygate_console.web.visit import Staff, Visit

router = APIRouter()


@router.get("/heat-contents")
def heat_contents(visit: Staff) -> Response:
    return visit.render("staff/heat_contents.html", values=visit.fetch_all("metering", "/heat-contents"))


@action(router, "/heat-contents/new", CLERKS | ANALYSTS)
def record_heat_content(visit: Visit) -> Action:
    return Action(
        title="Record a heat content",
        intro="It holds in its zone until the next, and replaces one from the same day. "
        "Periods that it changes are billed again.",
        fields=[
            Field("start", "From", "date", required=True, value=today(visit)),
            Field("btu", "Btu per cubic foot", "number", required=True),
            Field("zone", "Zone", hint="Leave it empty for accounts that name none."),
        ],
        body=lambda typed: [typed],
        submit="Record and rebill",
        path="/heat-contents",
        back="/heat-contents",
        notice="The heat content is recorded. Any bill that it changes is issued again.",
    )
