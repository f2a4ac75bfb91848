"""Made-up usage files, and the periods that are read from them."""

from zoneinfo import ZoneInfo

DENVER = ZoneInfo("America/Denver")


def periods(summary):
    return [(str(period.start), str(period.end), period.quantity) for period in summary.periods]


def feed(*series):
    """Each series is its service kind, its ReadingType's leaves, and its daily values. Blocks come first."""
    entries = []
    for n, (service, leaves, values) in enumerate(series):
        period = "<timePeriod><duration>86400</duration><start>{}</start></timePeriod>"
        readings = (
            f"<IntervalReading>{period.format(1735689600 + 86400 * d)}<value>{v}</value></IntervalReading>"
            for d, v in enumerate(values)
        )
        reading = f"UsagePoint/{n}/MeterReading/1"
        for content, own, related in (
            (f"<IntervalBlock>{''.join(readings)}</IntervalBlock>", f"{reading}/IntervalBlock/1", ""),
            (f"<ReadingType>{leaves}</ReadingType>", f"ReadingType/{n}", ""),
            ("<MeterReading/>", reading, f"ReadingType/{n}"),
            (
                f"<UsagePoint><ServiceCategory><kind>{service}</kind></ServiceCategory></UsagePoint>",
                f"UsagePoint/{n}",
                "",
            ),
        ):
            links = f'<link rel="self" href="{own}"/><link rel="related" href="{related}"/>'
            entries.append(f"<entry><content>{content}</content>{links}</entry>")
    return f"<feed>{''.join(entries)}</feed>"
