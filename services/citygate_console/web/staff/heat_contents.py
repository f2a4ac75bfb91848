"""The heat content of the gas, by which volume becomes energy."""

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import metering
from citygate_console.web.staff.actions import Action, Field, action
from citygate_console.web.staff.lookups import today
from citygate_console.web.visit import Staff, Visit
from citygate_schemas.fields import fields_of

router = APIRouter()


@router.get("/heat-contents")
def heat_contents(visit: Staff) -> Response:
    return visit.render("staff/heat_contents.html", values=visit.fetch_all(metering.list_heat_contents()))


@action(router, "/heat-contents/new", metering.set_heat_contents.roles)
def record_heat_content(visit: Visit) -> Action[list[metering.HeatContent]]:
    content = fields_of(metering.HeatContent)
    return Action(
        title="Record a heat content",
        intro="It holds in its zone until the next, and replaces one from the same day. "
        "Periods that it changes are billed again.",
        fields=[
            Field(content.start, "From", "date", required=True, value=today(visit)),
            Field(content.btu, "Btu per cubic foot", "number", required=True),
            Field(content.zone, "Zone", hint="Leave it empty for accounts that name none."),
        ],
        submit="Record and rebill",
        send=lambda typed: metering.set_heat_contents([metering.HeatContent(**typed)]),
        back="/heat-contents",
        notice="The heat content is recorded. Any bill that it changes is issued again.",
    )
