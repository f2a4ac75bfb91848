"""A print run: a day's statements or notices as numbered PDFs, and a manifest for the mail room."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from io import BytesIO, StringIO
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from citygate_api import Client
from citygate_api.console.printing import Delivery
from citygate_console.printing.document import RenderedPdf, render, render_letters
from citygate_console.printing.fonts import is_legible
from citygate_console.printing.gather import batches, brand_of, letter_batches
from citygate_console.printing.model import PrintedNotice, PrintedStatement
from citygate_runtime.tables import write_csv
from citygate_schemas.errors import NotFound
from citygate_schemas.fields import fields_of
from citygate_schemas.messages.accounts import Account

MANIFEST = "manifest.csv"
_PLACE = ("file", "first_page", "pages", "account")
_STATEMENT_COLUMNS = (*_PLACE, "statement_id", "name", "amount_due", "due_date", "illegible")
_NOTICE_COLUMNS = (*_PLACE, "notice_id", "name", "kind", "illegible")
_ACCOUNT = fields_of(Account)
_ADDRESSED = _ACCOUNT.name, _ACCOUNT.mailing_address, _ACCOUNT.service_address


@dataclass(frozen=True)
class RunFile:
    name: str
    content: bytes
    pieces: int = 0
    illegible: int = 0


def print_run(api: Client, bill_date: date, delivery: Delivery) -> Iterator[RunFile]:
    brand = brand_of(api)
    drawn = ((batch, render(batch, brand)) for batch in batches(api, bill_date, delivery))
    wanted = f"{'' if delivery == 'all' else f'{delivery} '}statements dated {bill_date}"
    yield from _files(f"statements-{bill_date}", drawn, _STATEMENT_COLUMNS, wanted)


def notice_run(api: Client, day: date) -> Iterator[RunFile]:
    brand = brand_of(api)
    drawn = ((batch, render_letters(batch, brand)) for batch in letter_batches(api, day))
    yield from _files(f"notices-{day}", drawn, _NOTICE_COLUMNS, f"paper notices dated {day}")


def _files(
    stem: str,
    drawn: Iterable[tuple[Sequence[PrintedStatement | PrintedNotice], RenderedPdf]],
    columns: Sequence[str],
    wanted: str,
) -> Iterator[RunFile]:
    """The run's PDFs, one in memory at a time. The manifest comes last, so a run that has one is whole."""
    manifest = StringIO()
    for number, (batch, document) in enumerate(drawn, 1):
        name = f"{stem}-{number:04d}.pdf"
        rows: list[dict[str, Any]] = []
        page = 1
        for piece, pages in zip(batch, document.pages, strict=True):
            place = {"file": name, "first_page": page, "pages": pages, "illegible": _illegible(piece.account)}
            rows.append({**vars(piece), "account": piece.account.account, "name": piece.account.name, **place})
            page += pages
        write_csv(manifest, columns, rows, header=number == 1)
        yield RunFile(name, document.pdf, len(batch), sum(bool(row["illegible"]) for row in rows))
    if not manifest.tell():
        raise NotFound(f"there are no {wanted}")
    yield RunFile(MANIFEST, manifest.getvalue().encode("utf-8-sig"))


def _illegible(account: Account) -> str:
    """The fields with a letter that prints as a question mark."""
    return " ".join(field for field in _ADDRESSED if not is_legible(getattr(account, field)))


class _Pipe(BytesIO):
    """A buffer that cannot seek, so that ZipFile never goes back over what has been taken."""

    def seek(self, *_: int) -> int:
        raise OSError("not seekable")

    def tell(self) -> int:
        raise OSError("not seekable")

    def take(self) -> bytes:
        written = self.getvalue()
        super().seek(0)
        self.truncate(0)
        return written


def zipped(files: Iterable[RunFile]) -> Iterator[bytes]:
    """A ZIP archive, a file at a time. One that is cut short has no directory, and will not open as if whole."""
    pipe = _Pipe()
    with ZipFile(pipe, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for file in files:
            archive.writestr(file.name, file.content)
            yield pipe.take()
    yield pipe.take()
