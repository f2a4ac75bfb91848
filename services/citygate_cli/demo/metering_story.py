"""Weather and a year of history, then a register read on each cycle day; and five meters with a tale of their own."""

from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from citygate_cli.demo.world import Household, Story
from citygate_schemas.periods import ONE_DAY, add_months, each_day

HOURLY, UNREAD, MISREAD, EXCHANGED, TESTED = range(30, 35)  # household numbers

_HOURLY_THROUGH = date(2025, 2, 1)
_UNREAD_MONTH = (2025, 2)
_EXCHANGED_ON = date(2025, 3, 12)
_TEST_ASKED_ON, _TESTED_ON = date(2025, 4, 2), date(2025, 4, 18)
_MISREAD_ON = date(2025, 8, 28)


class MeteringStory(Story):
    order = 20

    def begin(self) -> None:
        self.zone = ZoneInfo(self.api.get("")["time_zone"])
        self.test = ""
        self.tales: dict[date, tuple[int, Callable[[Household, date], None]]] = {
            _HOURLY_THROUGH: (HOURLY, self._send_a_month_of_hours),
            _EXCHANGED_ON: (EXCHANGED, self._exchange),
            _TEST_ASKED_ON: (TESTED, self._ask_for_a_test),
            _TESTED_ON: (TESTED, self._test),
            _MISREAD_ON: (MISREAD, self._misread),
        }
        days = "".join(f"{day},{mean}\n" for day, mean in self.world.temperatures.items())
        self.api.upload("/weather-imports", f"date,tavg\n{days}".encode(), station=self.world.town.prefix, scale="f")
        history = [
            {"meter": home.meter, "kind": "interval", "reads": list(self._history(home))}
            for home in self.world.households
        ]
        for first in range(0, len(history), 2000):
            self.api.post("/reads", history[first : first + 2000])

    def during(self, day: date) -> bool:
        homes = [home for home in self.world.households if home.cycle == day.day]
        if batch := [
            self._read(home, day) for home in homes if (home.number, (day.year, day.month)) != (UNREAD, _UNREAD_MONTH)
        ]:
            self.api.post("/reads", batch)
        if day in self.tales:
            number, tale = self.tales[day]
            for home in self.world.households[number : number + 1]:
                tale(home, day)
        return day in self.tales

    def end(self) -> None:
        for home in self.world.households[UNREAD : UNREAD + 1]:
            self.world.tell(f"{home.account} was estimated in February 2025, and trued up at the next read")

    def _history(self, home: Household) -> Iterator[dict[str, Any]]:
        for start, end in pairwise(add_months(home.start, month) for month in range(-12, 1)):
            used = self.world.register(home, end) - self.world.register(home, start)
            yield {"start": self._midnight(start), "at": self._midnight(end), "value": used}

    def _read(self, home: Household, day: date) -> dict[str, Any]:
        meter, value = home.meter, self.world.register(home, day)
        if home.number == EXCHANGED and day > _EXCHANGED_ON:
            meter, value = f"{meter}-B", value - self.world.register(home, _EXCHANGED_ON)
        return {"meter": meter, "reads": [{"at": self._midnight(day), "value": value}]}

    def _send_a_month_of_hours(self, home: Household, today: date) -> None:
        reads, hour = [], timedelta(hours=1)
        for day in each_day(add_months(today, -1), today):
            used = self.world.register(home, day + ONE_DAY) - self.world.register(home, day)
            opens = self._midnight(day).astimezone(UTC)
            so_far = [round(used * hours / 24, 3) for hours in range(25)]
            reads += [
                {"start": opens + n * hour, "at": opens + (n + 1) * hour, "value": later - earlier}
                for n, (earlier, later) in enumerate(pairwise(so_far))
            ]
        self.api.post("/reads", [{"meter": home.meter, "kind": "interval", "reads": reads}])
        command = f"citygate reads list {home.meter} --utility {self.api.utility}"
        self.world.tell(f"meter {home.meter} sent hourly reads for January 2025: `{command}`")

    def _exchange(self, home: Household, day: date) -> None:
        readings = {"old_reading": self.world.register(home, day), "new_reading": 0}
        self.api.post(f"/meters/{home.meter}/exchange", {"on": day, "new_meter": f"{home.meter}-B", **readings})
        self.world.tell(f"{home.account} had its meter exchanged on {day}, so one bill shows two meters")

    def _ask_for_a_test(self, home: Household, _: date) -> None:
        self.test = self.api.post(f"/accounts/{home.account}/meter-tests", {})["test_id"]

    def _test(self, home: Household, _: date) -> None:
        result = self.api.post(f"/meter-tests/{self.test}/result", {"accuracy_percent": "102.5"})
        refund = -Decimal(result["adjustment"])
        self.world.tell(f"the meter of {home.account} tested 2.5% fast, and ${refund} was refunded: test {self.test}")

    def _misread(self, home: Household, day: date) -> None:
        value = self.world.register(home, day.replace(day=home.cycle)) - 1
        self.api.post("/reads", [{"meter": home.meter, "reads": [{"at": self._midnight(day), "value": value}]}])
        command = f"citygate exceptions list --utility {self.api.utility}"
        self.world.tell(f"meter {home.meter} ran backward on {day}, and waits for a clerk: `{command}`")

    def _midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone)
