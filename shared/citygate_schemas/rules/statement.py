"""The rules in a utility's statement.yaml: how its printed bill looks, and what it says to every customer."""

from base64 import b64decode
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from citygate_schemas.rules.base import Cited, Section
from citygate_schemas.validation import form

Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=60)]
Address = Annotated[list[Line], Field(max_length=3)]

_PNG_START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"
_MAX_LOGO_PIXELS = 2000


class BillMessage(Section):
    """A message printed on the bills dated in [start, until), for the classes named or for all."""

    text: str = Field(min_length=1, max_length=1000)
    start: date = date.min
    until: date = date.max
    service_classes: list[Literal["residential", "commercial", "industrial"]] = []

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.until <= self.start:
            raise ValueError("`until` must come after `start`")
        return self

    def applies(self, bill_date: date, service_class: str) -> bool:
        return self.start <= bill_date < self.until and (
            not self.service_classes or service_class in self.service_classes
        )


class StatementRules(Cited):
    source: str = "assumed: a plain bill, as the utility has no statement.yaml"
    color: str = Field(
        default="#1f4e79",
        pattern=form(r"^#[0-9a-fA-F]{6}$", "a color such as #1f4e79"),
        description="Of headings; quote it in YAML",
    )
    logo: str = Field(default="", max_length=100_000, description="A PNG image in base64")
    return_address: Address = []
    remit_to: Address = Field(default=[], description="Where checks go; the return address if left out")
    phone: Line = ""
    emergency_phone: Line = ""
    website: Line = ""
    messages: list[BillMessage] = Field(default=[], max_length=100)
    footer: str = Field(default="", max_length=140)

    @field_validator("logo")
    @classmethod
    def _is_a_small_png(cls, text: str) -> str:
        if text:
            image = b64decode(text)
            if not image.startswith(_PNG_START):
                raise ValueError("not a PNG image in base64")
            if max(int.from_bytes(image[16:20]), int.from_bytes(image[20:24])) > _MAX_LOGO_PIXELS:
                raise ValueError(f"over {_MAX_LOGO_PIXELS} pixels wide or high")
        return text
