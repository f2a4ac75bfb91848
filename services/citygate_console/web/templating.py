"""The Jinja environment. It escapes everything, and a name that is not defined is an error."""

from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from itertools import chain, repeat
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from citygate_api import roles as api_roles
from citygate_console.web import wording
from citygate_console.web.site import Down
from citygate_schemas.messages.base import new_id
from citygate_schemas.written_dates import with_written_dates

WEB = Path(__file__).parent


def _named_cells(row: Markup, headings: Sequence[str]) -> Markup:
    """Gives each cell its heading, for screens too narrow for columns. The row is escaped, so each `<td` is a tag."""
    first, *cells = row.split("<td")
    names = chain((heading.lstrip(">") for heading in headings), repeat(""))
    return first + Markup().join(Markup('<td data-name="{}"').format(next(names)) + cell for cell in cells)


def _segment(text: str) -> str:
    return quote(text, safe="")


@cache
def _static(path: str) -> str:
    """The address of `parts.css` or `staff/staff.css`. It changes with the content, so a browser may keep the file."""
    package, _, name = path.rpartition("/")
    return f"/static/{path}?v={sha256((WEB / package / 'static' / name).read_bytes()).hexdigest()[:12]}"


templates = Environment(
    loader=FileSystemLoader([WEB / "templates", *sorted(WEB.glob("*/templates"))]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.filters.update(
    money=wording.money,
    number=wording.number,
    rate=wording.rate,
    unit=wording.unit,
    day=wording.day,
    month=wording.month,
    moment=wording.moment,
    instant=wording.instant,
    words=wording.words,
    component=wording.component,
    sentence=wording.sentence,
    counted=wording.counted,
    shown=wording.shown,
    labelled=wording.labelled,
    named_cells=_named_cells,
    segment=_segment,
)
templates.tests["down"] = lambda value: isinstance(value, Down)
templates.globals.update(
    new_key=new_id,
    static=_static,
    dated=with_written_dates,
    CLERKS=api_roles.CLERKS,
    ANALYSTS=api_roles.ANALYSTS,
    ADMINISTRATORS=api_roles.ADMINISTRATORS,
)
