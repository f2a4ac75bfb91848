"""Closes billing periods and publishes their usage."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from citygate_metering import store
from citygate_metering.domain.consumption import consumption, midnight
from citygate_metering.domain.cycles import next_close
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import Account
from citygate_schemas.messages.metering import UsageClosed
from citygate_schemas.money import plain, round_half_up
from citygate_schemas.units import QUANTITY_STEP, convert


class Due(NamedTuple):
    account: Account
    start: date
    end: date


def close_periods(tx: Tx, periods: Sequence[Due], bill_date: date) -> list[UsageClosed]:
    """Close those that the reads cover; the others stay due."""
    zone, unit = tx.rules.zone, tx.rules.billing_unit
    metered = [due for due in periods if due.account.meter]
    if not metered:
        return []
    window = store.reads.c.at.between(
        midnight(min(due.start for due in metered), zone), midnight(max(due.end for due in metered), zone)
    )
    reads: dict[str, list[Any]] = defaultdict(list)
    for row in tx.fetch(store.reads.c.meter, (d.account.meter.meter for d in metered if d.account.meter), window):
        reads[row.meter].append(row)
    closed, following = [], []
    for account, start, end in metered:
        meter = account.meter
        span = midnight(start, zone), midnight(end, zone)
        used = meter and consumption(meter.meter, reads[meter.meter], *span, meter.multiplier, meter.dials)
        if not used:
            continue
        terms = account.terms_during(start, end)
        heat_content = Decimal(terms[-1].values["heat_content"]) if "heat_content" in terms[-1].values else None
        usage = UsageClosed(
            utility=tx.utility,
            correlation=tx.correlation,
            account=account.account,
            premises=account.premises,
            service_class=account.service_class,
            jurisdiction=account.jurisdiction,
            terms=terms,
            service_start=account.start,
            start=start,
            end=end,
            bill_date=bill_date,
            quantity=plain(round_half_up(convert(used.quantity, used.unit, unit, heat_content), QUANTITY_STEP)),
            unit=unit,
            heat_content=heat_content,
            meters=[used],
            final=end == account.end,
        )
        tx.publish(usage)
        closed.append(usage)
        following.append({"account": account.account, "billed_through": end, "next_close": next_close(account, end)})
    names = ("account", "start", "end", "quantity", "unit")
    tx.insert(store.periods, [{name: getattr(usage, name) for name in names} for usage in closed])
    tx.update(store.schedule, following)
    return closed
