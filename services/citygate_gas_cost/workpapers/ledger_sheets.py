"""The books behind a filing: postings add up to each month, and the months roll forward to the filed balance."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from citygate_gas_cost.domain.interest import monthly_factor, part_of_month
from citygate_gas_cost.domain.months import last_day, quarter_start
from citygate_gas_cost.workpapers.cells import FIRST_ROW, Cell, Formula, Worksheet
from citygate_schemas.money import ZERO, plain, round_half_up
from citygate_schemas.records.deferrals import Deferral, Posting
from citygate_schemas.records.filings import FilingBasis, FromDeferrals, Trace
from citygate_schemas.rules.gas_cost import InterestRules

DEFERRALS, POSTINGS = "Deferral accounts", "Postings"
_COLUMNS = {"opening": "C", "costs": "D", "recovered": "E", "interest": "F", "adjustments": "G", "closing": "H"}
_FIELDS = {"subaccount": "A", "month": "B", "column": "C", "source": "D", "code": "E"}
_AMOUNT, _PART = "J", "K"


def _range(letter: str, rows: Sequence[int]) -> str:
    return f"{letter}{rows[0]}" if rows[0] == rows[-1] else f"{letter}{rows[0]}:{letter}{rows[-1]}"


def _sum(cells: str) -> str:
    return f"SUM({cells})" if ":" in cells else cells


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


class LedgerSheets:
    def __init__(self, basis: FilingBasis) -> None:
        self.basis, order = basis, list(_COLUMNS)
        # So sorted, the postings behind each of a month's figures are one range of rows.
        self.postings = sorted(basis.postings, key=lambda each: (each.subaccount, each.month, order.index(each.column)))
        self._by_month: dict[tuple[str, str], dict[int, Posting]] = defaultdict(dict)
        for n, posting in enumerate(self.postings, FIRST_ROW):
            self._by_month[posting.subaccount, posting.month][n] = posting
        self._row_of = {(row.subaccount, row.month): n for n, row in enumerate(basis.deferrals, FIRST_ROW)}

    def traced(self, trace: Trace, value: Decimal) -> Cell:
        """A figure of the computation, as a formula on these sheets."""
        if isinstance(trace, FromDeferrals):
            rows = [self._row_of[row.subaccount, row.month] for row in trace.rows(self.basis.deferrals)]
            return Formula(_sum(f"'{DEFERRALS}'!{_range(_COLUMNS[trace.column], rows)}"), value) if rows else value
        if not trace.rows(self.postings):
            return value

        def whole(letter: str) -> str:
            return f"{POSTINGS}!{_range(letter, range(FIRST_ROW, FIRST_ROW + len(self.postings)))}"

        # Not SUMIFS, which would take a month for a date and a * in a name for a wildcard.
        tests = [f'({whole(_FIELDS["column"])}<>"opening")']
        for name, allowed in trace.where.items():
            any_of = "+".join(f"({whole(_FIELDS[name])}={_quoted(text)})" for text in allowed)
            tests.append(f"({any_of})" if len(allowed) > 1 else any_of)
        return Formula(f"{'-' * trace.negated}SUMPRODUCT({'*'.join(tests)}*{whole(_AMOUNT)})", value)

    def postings_sheet(self) -> Worksheet:
        columns = ["Sub-account", "Month", "Column", "From", "Kind or component", "Item", "Supplier", "Invoice"]
        columns += ["Volume", "Debit or credit (-)"]
        rules = self.basis.interest
        sheet = Worksheet(POSTINGS, columns + ["Part of month"] * bool(rules), is_read=True)
        for each in self.postings:
            row: list[Cell] = [getattr(each, name) for name in _FIELDS]
            label = each.label + (f", paid {each.paid_on}" if each.paid_on else "")
            row += [label, each.supplier, each.invoice, each.volume and plain(each.volume), each.amount]
            if rules:
                part, days = part_of_month(each.paid_on, rules)
                share = Formula(f"{part}/{days}", Decimal(part) / days, 4) if each.paid_on else Decimal(part) / days
                row.append(None if each.column == "opening" else share)
            sheet.rows.append(row)
        return sheet

    def deferrals_sheet(self) -> Worksheet:
        rows = self.basis.deferrals
        rules = self.basis.interest if any(row.interest_factor is not None for row in rows) else None
        columns = ["Sub-account", "Month", *(name.capitalize() for name in _COLUMNS)]
        columns += ["Not yet compounded", "Interest base", "Yearly rate (%)", "Monthly factor"] * bool(rules)
        sheet = Worksheet(DEFERRALS, columns)
        for before, row in zip([None, *rows], rows, strict=False):
            n = sheet.next_row
            cells = {name: self._posted(row, name) for name in ("opening", "costs", "recovered", "adjustments")}
            if before and before.subaccount == row.subaccount:
                cells["opening"] = Formula(f"H{n - 1}", row.opening)
            method = self._interest(row, n, rules) if rules else []
            cells["interest"] = Formula(f"ROUND(J{n}*L{n},2)", row.interest) if any(method) else row.interest
            cells["closing"] = Formula(f"C{n}+D{n}-E{n}+F{n}+G{n}", row.closing)
            sheet.rows.append([row.subaccount, row.month, *(cells[name] for name in _COLUMNS), *method])
        return sheet

    def _posted(self, row: Deferral, column: str) -> Cell:
        value: Decimal = getattr(row, column)
        own = {n: each for n, each in self._by_month[row.subaccount, row.month].items() if each.column == column}
        if not own:
            return value
        return Formula("-" * (column == "recovered") + _sum(f"{POSTINGS}!{_range(_AMOUNT, list(own))}"), value)

    def _interest(self, row: Deferral, n: int, rules: InterestRules) -> list[Cell]:
        """A month's interest cells: on the opening balance less uncompounded interest, and each posting's part."""
        if row.interest_base is None or row.interest_factor is None:
            return [None] * 4
        own = {at: each for at, each in self._by_month[row.subaccount, row.month].items() if each.column != "opening"}
        base, exact = f"C{n}-I{n}", row.opening
        if own:
            base += f"+SUMPRODUCT({POSTINGS}!{_range(_AMOUNT, list(own))},{POSTINGS}!{_range(_PART, list(own))})"
        for each in own.values():
            part, days = part_of_month(each.paid_on, rules)
            exact += each.amount * part / days
        return [
            self._not_compounded(row, round_half_up(exact - row.interest_base)),
            Formula(base, row.interest_base, 2),
            *self._factor(row.month, row.interest_factor, n, rules),
        ]

    def _not_compounded(self, row: Deferral, amount: Decimal) -> Cell:
        """The quarter's interest so far. It is an input where the quarter began before the sheet's first month."""
        earlier = [
            each
            for each in self.basis.deferrals
            if each.subaccount == row.subaccount and quarter_start(row.month) <= each.month < row.month
        ]
        if not amount or amount != sum((each.interest for each in earlier), ZERO):
            return amount
        return Formula(_sum(_range("F", [self._row_of[each.subaccount, each.month] for each in earlier])), amount)

    def _factor(self, month: str, factor: Decimal, n: int, rules: InterestRules) -> list[Cell]:
        """The yearly rate and monthly factor; or if the rules changed after the month closed, the factor alone."""
        percent = self.basis.interest_percents.get(month)
        if percent is None or monthly_factor(percent, month, rules) != factor:
            return [None, factor]
        by_days = rules.monthly_factor == "days"
        return [percent, Formula(f"ROUND(K{n}/100/365*{last_day(month).day},4)" if by_days else f"K{n}/100/12", factor)]

    def storage_sheet(self) -> Worksheet:
        columns = ["Month", "Opening volume", "Opening cost", "Injected", "Cost added", "Withdrawn", "Cost withdrawn"]
        columns += ["Closing volume", "Closing cost", "Average cost", "Withdrawn for earlier months", "Its cost"]
        sheet, carried = Worksheet("Gas stored, 164.1", columns), None
        for month in self.basis.storage:
            if not (month.opening_volume or month.closing_volume or month.closing_cost):
                continue
            n = sheet.next_row
            opening: list[Cell] = [month.opening_volume, month.opening_cost]
            if opening == carried:
                opening = [Formula(f"H{n - 1}", month.opening_volume), Formula(f"I{n - 1}", month.opening_cost)]
            carried = [month.closing_volume, month.closing_cost]
            taken = f"ROUND(C{n}*(F{n}-K{n})/B{n},2)+L{n}" if month.opening_volume else f"L{n}"
            sheet.rows.append(
                [
                    *(month.month, *opening, month.injected_volume, month.added_cost, month.withdrawn_volume),
                    Formula(taken, month.withdrawn_cost),
                    Formula(f"B{n}+D{n}-F{n}", month.closing_volume),
                    Formula(f"C{n}+E{n}-G{n}", month.closing_cost),
                    None if month.average_cost is None else Formula(f"ROUND(I{n}/H{n},4)", month.average_cost),
                    *(month.prior_volume, month.prior_cost),
                ]
            )
        return sheet
