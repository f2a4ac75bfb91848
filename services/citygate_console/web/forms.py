"""What was typed into a form, and what is wrong with it."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

from starlette.datastructures import UploadFile

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.base import new_id

_NUMBER = re.compile(r"(?P<sign>[-+]?)\$?(?P<digits>([1-9][0-9]{0,2}(,[0-9]{3})+|[0-9]+)(\.[0-9]*)?|\.[0-9]+)")


@dataclass
class Form:
    """`key` is the Idempotency-Key that the form was drawn with, so sending it twice acts once."""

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
            raise invalid(name, "write a number such as 1234.50")
        return Decimal(parts["sign"] + parts["digits"].replace(",", ""))

    def error(self, name: str) -> str:
        """What the refusal says of one field."""
        for problem in self.refusal.problems if self.refusal else ():
            where, _, what = problem.partition(": ")
            if name in (where, where.partition(".")[0]):
                return what
        return ""


def invalid(name: str, cause: str) -> Refusal:
    """A refusal that is shown beside a field."""
    return Refusal("the request is not valid", [f"{name}: {cause}"])
