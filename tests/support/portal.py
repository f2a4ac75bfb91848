"""What the portal's tests share: months that pass quickly, and the means to read a page's figures."""

import html
import re
from decimal import Decimal

from citygate_schemas.messages.accounts import DayClosed
from tests.support.harness import day


def skip_through(system, api, last):
    """Closes every day up to `last` with one message. Only `accounts` keeps its old date."""
    system.publish(DayClosed(utility=api.utility, day=day(last), account_changes=0))
    api.settle()


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def section(page, title):
    return re.search(rf'<section [^>]*aria-label="{title}.*?</section>', page, re.DOTALL)[0]


def rows_of(page, title):
    """The rows of a section's table, as (what the first cell says, the amount)."""
    rows = re.findall(r"<tr[^>]*>\s*<td[^>]*>(.*?)</td>\s*<td[^>]*>(.*?)</td>", section(page, title), re.DOTALL)
    return [(text_of(label), Decimal(re.sub(r"[$,]", "", amount).replace("−", "-"))) for label, amount in rows]
