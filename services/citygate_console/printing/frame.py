"""The parts of the bill that have a fixed place: letterhead, address window, summary, stub and footer."""

from collections.abc import Sequence
from datetime import date

from reportlab.lib.utils import ImageReader

from citygate_console.printing.blocks import BODY, SMALL, STRONG, Column
from citygate_console.printing.model import Brand, PrintedStatement
from citygate_console.printing.sheet import INK, MUTED, PAGE_WIDTH, PALE, PdfPage, Style
from citygate_console.printing.words import money
from citygate_schemas.messages.accounts import Account
from citygate_schemas.money import ZERO, Money
from citygate_schemas.written_dates import long_day

LEFT, RIGHT, SIDE = 40, 572, 372
# What shows in a #10 envelope's standard window when the sheet is folded in three: left, top, width, height.
WINDOW = (72, 160, 240, 62)
PERFORATION = 594
_SIDE_WIDTH = RIGHT - SIDE
_FOOT = 768


def letterhead(sheet: PdfPage, brand: Brand, logo: ImageReader | None) -> None:
    rules = brand.rules
    indent = sheet.logo(LEFT, 32, logo, 90, 30) + 8 if logo else 0
    sheet.fitted(LEFT + indent, 54, brand.name, Style(19, "Semibold", rules.color), SIDE - LEFT - indent - 16)
    for number, line in enumerate(rules.return_address):
        sheet.fitted(LEFT, 74 + 10.5 * number, line, SMALL, 140)
    contacts = [
        (rules.phone and f"Customer service {rules.phone}", SMALL),
        (rules.emergency_phone and f"Gas emergency {rules.emergency_phone}", Style(8, "Semibold")),
        (rules.website, SMALL),
    ]
    for number, (line, style) in enumerate(contact for contact in contacts if contact[0]):
        sheet.fitted(LEFT + 150, 74 + 10.5 * number, line, style, 165)


def identity(sheet: PdfPage, account: Account, dated: str, day: date) -> None:
    facts = [
        ("Account", account.account, LEFT, 72),
        (dated, long_day(day), LEFT + 78, 66),
        ("Service address", _one_line(account.service_address) or account.premises, LEFT + 150, 170),
    ]
    for label, text, x, width in facts:
        sheet.text(x, 116, label, SMALL)
        sheet.fitted(x, 127, text, STRONG, width)


def address_window(sheet: PdfPage, account: Account) -> None:
    _address(sheet, *WINDOW, _addressee(account))


def summary(sheet: PdfPage, statement: PrintedStatement, color: str) -> None:
    due = statement.amount_due
    label = "Credit balance" if due < 0 else "Amount due"
    advice = _draft(statement) or ("Pay online, or mail the stub below." if due > 0 else "No payment is due.")
    if late := statement.late_and_not_drafted:
        advice = f"{money(late)} is past due. Pay that now."
    x, width = SIDE + 12, _SIDE_WIDTH - 24
    sheet.fill(SIDE, 36, _SIDE_WIDTH, 86, PALE)
    sheet.fill(SIDE, 36, _SIDE_WIDTH, 3, color)
    sheet.text(x, 57, f"{label} by {long_day(statement.due_date)}" if due > 0 else label, Style(10, "Semibold"))
    sheet.fitted(x, 88, money(abs(due)), Style(28, "Semibold"), width)
    sheet.fitted(x, 109, advice, BODY, width)

    column = Column(SIDE, _SIDE_WIDTH, color)
    rows = [
        column.row("Previous balance", money(statement.previous_balance)),
        column.row("Payments", money(-statement.payments)),
        column.row("Fees and credits", money(statement.other_charges)) if statement.other_charges else None,
        column.row("Balance forward", money(statement.balance_forward), total=True),
        column.row("New charges", money(statement.current_charges)),
        column.row("Not due yet", money(-statement.not_yet_due)) if statement.not_yet_due else None,
        column.row(label, money(due), total=True),
    ]
    top = 132.0
    for row in filter(None, rows):
        row.draw(sheet, top)
        top += row.height + 1


def stub(sheet: PdfPage, statement: PrintedStatement, brand: Brand) -> None:
    due, drafted, top = max(statement.amount_due, ZERO), statement.draft_amount, PERFORATION
    sheet.rule(0, top, PAGE_WIDTH, MUTED, dashed=True)
    sheet.fitted(LEFT, top + 28, brand.name, Style(13, "Semibold", brand.rules.color), 250)
    for row, advice in enumerate(_how_to_pay(statement)):
        sheet.fitted(LEFT, top + 41 + 12 * row, advice, STRONG if drafted or not due else SMALL, 280)

    column = Column(SIDE - 40, _SIDE_WIDTH + 40, INK)
    sheet.text(column.x, top + 25, "Account", BODY)
    number = statement.account.account
    sheet.right(RIGHT, top + 25, number, STRONG.shrunk_to(number, column.width - 40, least=3))
    column.row("Due date", long_day(statement.due_date) if due else "None").draw(sheet, top + 29)
    column.row("Amount due", money(due), STRONG).draw(sheet, top + 42)
    sheet.text(column.x, top + 73, "Amount enclosed", BODY)
    sheet.outline(RIGHT - 110, top + 59, 110, 21, MUTED)
    sheet.text(RIGHT - 105, top + 73, "$", BODY)

    remit_to = brand.rules.remit_to or brand.rules.return_address
    _address(sheet, WINDOW[0], top + 96, WINDOW[2], 56, _addressee(statement.account))
    _address(sheet, column.x, top + 96, column.width, 56, [brand.name, *remit_to])
    sheet.fitted(LEFT, _FOOT, scan_line(number, due), Style(11), RIGHT - LEFT)


def running_head(sheet: PdfPage, brand: Brand, account: Account, dated: str, day: date) -> None:
    sheet.fitted(LEFT, 50, brand.name, Style(13, "Semibold", brand.rules.color), 200)
    facts = f"Account {account.account}   {dated} {long_day(day)}"
    sheet.right(RIGHT, 50, facts, BODY.shrunk_to(facts, 320, least=3))


def footer(sheet: PdfPage, name: str, brand: Brand, page: int, pages: int, *, above_stub: bool = False) -> None:
    baseline = PERFORATION - 8 if above_stub else _FOOT
    style = Style(7, color=MUTED)
    number = f"{name}   Page {page} of {pages}"
    sheet.fitted(LEFT, baseline, brand.rules.footer, style, RIGHT - LEFT - style.width(number) - 10)
    sheet.right(RIGHT, baseline, number, style)
    if page < pages:
        sheet.right(RIGHT, baseline - 10, "Continued on the next page", Style(7, "Semibold"))


def scan_line(account: str, due: Money) -> str:
    """For a lockbox: the account, the cents due, and a Luhn check digit over both, with A as 10 up to Z as 35."""
    text = f"{account} {int(due * 100):010d}"
    digits = "".join(str(int(mark, 36)) for mark in text if mark.isalnum())
    doubled = (int(digit) * (2 - place % 2) for place, digit in enumerate(reversed(digits)))
    return f"{text} {-sum(value // 10 + value % 10 for value in doubled) % 10}"


def _how_to_pay(statement: PrintedStatement) -> list[str]:
    """Beside a draft, only what is late is asked for: the rest may be on its way, or have a draft of its own."""
    if statement.amount_due <= 0:
        return ["No payment is due."]
    if not statement.draft_amount:
        return ["Return this stub with your check, and write your account number on it."]
    if statement.amount_due <= statement.draft_amount:
        return [f"Do not pay. {_draft(statement)}"]
    lines, late = [_draft(statement)], statement.late_and_not_drafted
    if late:
        lines.append(f"Please pay the {money(late)} that is past due.")
    if earlier := statement.amount_due - statement.draft_amount - late:
        lines.append(f"The other {money(earlier)} was billed earlier. Do not pay it twice.")
    return lines


def _draft(statement: PrintedStatement) -> str:
    if not (statement.draft_amount and statement.draft_date):
        return ""
    return f"Auto-pay will draft {money(statement.draft_amount)} on {long_day(statement.draft_date)}."


def _one_line(address: str) -> str:
    return ", ".join(filter(None, (line.strip(" ,") for line in address.splitlines())))


def _addressee(account: Account) -> list[str]:
    """An address typed on one line is broken after its street, at the comma before `Town, ST`."""
    lines = [line.strip() for line in (account.mailing_address or account.service_address).splitlines() if line.strip()]
    if len(lines) == 1 and lines[0].count(",") >= 2:
        street, town, state = lines[0].rsplit(",", 2)
        lines = [street, f"{town.strip()},{state}"]
    return [" ".join(account.name.split()), *lines]


def _address(sheet: PdfPage, x: float, top: float, width: float, height: float, given: Sequence[str]) -> None:
    """In the largest type that fits the box. If none does, middle lines give way, so the town always shows."""
    for size in (10, 9, 8, 7):
        style, room = Style(size), int(height // (size + 2))
        lines = [line for text in given for line in style.wrap(text, width)]
        if len(lines) <= room:
            break
    else:
        lines = [style.clip(line, width) for line in (*given[:-1][: room - 1], given[-1])]
    for number, line in enumerate(lines):
        sheet.text(x, top + size + (size + 2) * number, line, style)
