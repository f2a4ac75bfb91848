"""The spread of bill impacts, as an SVG bar chart that needs no script or style sheet."""

from html import escape
from textwrap import shorten

from citygate_schemas.money import dollars
from citygate_tariff.what_if.report import Report

_WIDTH, _TOP, _ROW, _LEFT, _LONGEST = 680, 76, 24, 140, 400
_COLOURS = {"Down": "#2b6cb0", "No": "#8a94a0", "Up": "#c05621"}


def chart(report: Report) -> str:
    most = max(bracket.bills for bracket in report.spread) or 1
    height = _TOP + _ROW * len(report.spread) + 12
    title = escape(shorten(f"Bill impacts of {report.proposal}", 70, placeholder=" …"))
    percent = "" if report.percent is None else f" ({report.percent:+}%)"
    summary = f"{report.bills:,} bills. Revenue changes by {dollars(report.change)}{percent}."
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" role="img"'
        ' font-family="sans-serif" font-size="13" fill="#1f2933">',
        f"<title>{title}</title><desc>{summary}</desc>",
        f'<rect width="{_WIDTH}" height="{height}" fill="#fff"/>',
        f'<text x="16" y="28" font-size="16" font-weight="bold">{title}</text>',
        f'<text x="16" y="50">{summary}</text>',
        f'<path d="M{_LEFT} {_TOP - 4}V{height - 12}" stroke="#cbd2d9"/>',
    ]
    for place, bracket in enumerate(report.spread):
        top = _TOP + place * _ROW
        parts.append(f'<text x="{_LEFT - 8}" y="{top + 13}" text-anchor="end">{bracket.impact}</text>')
        if bracket.bills:
            length = max(_LONGEST * bracket.bills // most, 2)
            colour = _COLOURS[bracket.impact.split()[0]]
            count = f"{bracket.bills:,} ({bracket.percent_of_bills:.1f}%)"
            parts.append(f'<rect x="{_LEFT}" y="{top}" width="{length}" height="{_ROW - 6}" fill="{colour}"/>')
            parts.append(f'<text x="{_LEFT + length + 6}" y="{top + 13}">{count}</text>')
    return "\n".join([*parts, "</svg>\n"])
