"""What was typed into a form, and what is wrong with it."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from pydantic import ValidationError
from starlette.datastructures import UploadFile

from citygate_schemas.errors import Invalid, KeyReused, Refusal
from citygate_schemas.messages.base import new_id

_NUMBER = re.compile(r"(?P<sign>[-+]?)\$?(?P<digits>([1-9][0-9]{0,2}(,[0-9]{3})+|[0-9]+)(\.[0-9]*)?|\.[0-9]+)")


@dataclass
class Form:
    """A form as it was sent. `key` is the Idempotency-Key that it was drawn with, so sending it twice acts once."""

    values: dict[str, str] = field(default_factory=dict)
    files: dict[str, UploadFile] = field(default_factory=dict)
    key: str = field(default_factory=new_id)
    posted: bool = False
    refusal: Refusal | None = None

    def text(self, name: str) -> str:
        return self.values.get(name, "").replace("\r\n", "\n").strip()

    def checked(self, name: str) -> bool:
        return bool(self.text(name))

    def number(self, name: str) -> Decimal | None:
        """Reads 1234.5, 1,234.50 and $20. It refuses 1,5 rather than guess. None if the field is empty."""
        typed = self.text(name).replace("−", "-").replace("$ ", "$")
        if not typed:
            return None
        if len(typed) > 40 or not (parts := _NUMBER.fullmatch(typed)):
            raise Invalid({name: "write a number such as 1234.50"})
        return Decimal(parts["sign"] + parts["digits"].replace(",", ""))

    def error(self, name: str) -> str:
        """What the refusal says of one field, or of a part of it such as `accounts.0`."""
        causes = self.refusal.fields if self.refusal else {}
        return next((cause for where, cause in causes.items() if name in (where, where.partition(".")[0])), "")

    def refuse(self, refusal: Refusal) -> None:
        """Note why the form was not accepted. The page then drawn shows that, and keeps what was typed."""
        if isinstance(refusal, KeyReused):
            refusal = Refusal("this form was already sent once, with other values; send it again to act a second time")
            self.key = new_id()
        self.refusal = refusal


@dataclass(frozen=True)
class ShownOn:
    """A block that acts on a form. A refusal, or a request body that is not valid, ends it and is shown on the form."""

    form: Form

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: object) -> bool:
        refusal = Invalid.of(error) if isinstance(error, ValidationError) else error
        if isinstance(refusal, Refusal):
            self.form.refuse(refusal)
        return isinstance(refusal, Refusal)
