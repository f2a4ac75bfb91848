"""Local times, on the night when the clock shows one hour twice."""

from datetime import datetime, tzinfo


class WallClock:
    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self._seen: set[tuple[str, datetime]] = set()

    def instant(self, series: str, moment: datetime) -> int:
        """A local time in seconds since 1970. The second time that a series repeats one, it means the later."""
        if moment.tzinfo:
            return int(moment.timestamp())
        earlier, later = (int(moment.replace(tzinfo=self.zone, fold=fold).timestamp()) for fold in (0, 1))
        if earlier >= later:
            return earlier
        self._seen ^= {(series, moment)}
        return earlier if (series, moment) in self._seen else later
