"""The rules in a utility's payments.yaml. A group that is left out is a thing the utility does not offer or charge."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from citygate_schemas.fields import Name, Reason
from citygate_schemas.rules.base import Cited, Section
from citygate_schemas.validation import form

Dollars = Annotated[Decimal, Field(ge=0, lt=10**6, decimal_places=2)]
Days = Annotated[int, Field(ge=0, le=365)]
Months = Annotated[int, Field(ge=1, le=120)]
Tender = Literal["cash", "check", "money_order", "wire", "third_party", "card", "bank_debit"]

VARYING_DEBIT_NOTICE_DAYS = 10  # 12 CFR 1005.10(d)
# Every process reads the rules, and these spare it the slow import of `holidays`.
US_STATES = frozenset(
    "AK AL AR AZ CA CO CT DC DE FL GA HI IA ID IL IN KS KY LA MA MD ME MI MN MO MS MT NC ND NE NH NJ NM NV NY OH OK OR "  # noqa: SIM905
    "PA RI SC SD TN TX UT VA VT WA WI WV WY".split()
)


class PaymentTerms(Cited):
    due_days: Days


class Calendar(Cited):
    """The utility's business days: Monday to Friday, less these holidays."""

    country: str = "US"
    subdivision: str | None = None
    closed: list[date] = Field(default=[], description="Further days on which the offices are closed")
    open: list[date] = Field(default=[], description="Public holidays on which they are open")

    @field_validator("country")
    @classmethod
    def _known_country(cls, country: str) -> str:
        if country != "US" and _subdivisions_of(country) is None:
            raise ValueError(f"no holidays are known for {country!r}; give a two-letter code such as US or CA")
        return country

    @field_validator("subdivision")
    @classmethod
    def _known_subdivision(cls, subdivision: str | None, info: ValidationInfo) -> str | None:
        country = info.data.get("country")
        if subdivision is None or country is None or (country == "US" and subdivision in US_STATES):
            return subdivision
        if subdivision not in (known := _subdivisions_of(country) or ()):
            raise ValueError(f"{country} has no subdivision {subdivision!r}; it has {', '.join(known) or 'none'}")
        return subdivision


def _subdivisions_of(country: str) -> Sequence[str] | None:
    import holidays

    return holidays.list_supported_countries(include_aliases=False).get(country)


class LateFee(Cited):
    """The fee for paying late. It is charged once on each bill, on the part unpaid when it becomes past due."""

    percent: Decimal = Field(default=Decimal(0), ge=0, le=100, decimal_places=4)
    flat: Dollars = Decimal(0)
    above: Dollars = Field(default=Decimal(0), description="No fee unless more than this is unpaid")


class DeclinedPaymentFee(Cited):
    amount: Dollars


class Refunds(Cited):
    within_days: Days
    hold_days: Days = Field(default=0, description="How long a check or bank debit has to clear before it is refunded")


class AutoPayRules(Cited):
    notice_business_days: int = Field(ge=0, le=30)
    failures_to_remove: int = Field(ge=1, le=100)
    failure_window_months: Months
    good_months_to_return: Months
    tenders_after_removal: list[Tender] = Field(min_length=1)
    cards_by_web_only: bool = False


class BankDraftRules(Cited):
    prenote: bool = Field(default=True, description="Test a new bank account with a zero-dollar entry first")
    automatic_retries: int = Field(default=0, ge=0, le=2, description="After a return for lack of funds")


class PrePayRules(Cited):
    credit: Dollars
    months: Months
    bills_to_keep_credit: int = Field(ge=0, le=120)
    election_days: Days = Field(description="How long an election waits for its payment")


class ArrangementRules(Cited):
    max_months: Months


class CollectionStep(Section):
    kind: str = Field(pattern=form(r"^[a-z_]{1,40}$", "up to 40 small letters and underscores"))
    days_past_due: int = Field(ge=1, le=365)
    subject: Name
    text: Reason
    discontinue_after_days: Days | None = Field(default=None, description="Makes it a notice of discontinuance")


class Collections(Cited):
    above: Dollars = Field(default=Decimal(0), description="No notice unless more than this is past due")
    steps: list[CollectionStep] = Field(min_length=1)

    @field_validator("steps")
    @classmethod
    def _in_order(cls, steps: list[CollectionStep]) -> list[CollectionStep]:
        if any(later.days_past_due <= earlier.days_past_due for earlier, later in pairwise(steps)):
            raise ValueError("each step must have more days_past_due than the one before")
        return steps


class PaymentsRules(Section):
    terms: PaymentTerms
    calendar: Calendar = Calendar(source="assumed: United States federal holidays")
    refunds: Refunds = Refunds(source="assumed: no deadline or hold is given", within_days=30, hold_days=10)
    arrangements: ArrangementRules = ArrangementRules(source="assumed: no limit is given", max_months=12)
    bank_drafts: BankDraftRules = BankDraftRules(source="assumed: prenotes are sent, and returns are not retried")
    late_fee: LateFee | None = None
    declined_payment_fee: DeclinedPaymentFee | None = None
    auto_pay: AutoPayRules | None = None
    pre_pay: PrePayRules | None = None
    collections: Collections | None = None
    gl_codes: dict[str, Name] = Field(default={}, description="The utility's own code for each ledger account's number")

    @model_validator(mode="after")
    def _drafts_are_announced_in_time(self) -> Self:
        if self.auto_pay and self.terms.due_days < VARYING_DEBIT_NOTICE_DAYS:
            raise ValueError(f"with auto_pay, due_days must be at least {VARYING_DEBIT_NOTICE_DAYS}, to give notice")
        return self
