"""Asks for premises' reads to be validated again, and for any billed periods that this changes to be corrected."""

from collections.abc import Mapping
from datetime import date
from itertools import islice

from citygate_metering.domain.cycles import midnight
from citygate_metering.domain.meters import Installation
from citygate_metering.messages import ReviewCause, ReviewDue
from citygate_runtime.transaction import Tx

PREMISES_PER_REVIEW = 200


def request_reviews(tx: Tx, premises: Mapping[str, int], cause: ReviewCause = "late_read", reason: str = "") -> None:
    """Request a review of each premises, from its instant on."""
    entries = iter(premises.items())
    while share := dict(islice(entries, PREMISES_PER_REVIEW)):
        tx.publish(ReviewDue(utility=tx.utility, premises=share, cause=cause, reason=reason))


def review_from(tx: Tx, place: Installation, day: date, reason: str) -> None:
    request_reviews(tx, {place.premises: midnight(day, tx.rules.zone)}, "edit", reason)
