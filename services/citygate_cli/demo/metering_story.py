"""Weather and a year of history, then a register read on each cycle day; and five meters with a tale of their own."""

from collections.abc import Callable
from datetime import UTC, date, timedelta
from decimal import Decimal
from itertools import pairwise

from citygate_api import TableOptions, Upload, metering
from citygate_cli.demo.world import Household, Story
from citygate_schemas.messages.metering import Read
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
        self.test = ""
        self.tales: dict[date, tuple[int, Callable[[Household, date], None]]] = {
            _HOURLY_THROUGH: (HOURLY, self._send_a_month_of_hours),
            _EXCHANGED_ON: (EXCHANGED, self._exchange),
            _TEST_ASKED_ON: (TESTED, self._ask_for_a_test),
            _TESTED_ON: (TESTED, self._test),
            _MISREAD_ON: (MISREAD, self._misread),
        }
        days = "".join(f"{day},{mean}\n" for day, mean in self.world.temperatures.items())
        weather = Upload(f"date,tavg\n{days}".encode())
        self.api.call(metering.import_weather(weather, TableOptions(), station=self.world.town.prefix, scale="f"))
        history = [
            self.world.use_between(home, (add_months(home.start, month) for month in range(-12, 1)))
            for home in self.world.households
        ]
        for first in range(0, len(history), 2000):
            self.api.call(metering.post_reads(history[first : first + 2000]))

    def during(self, day: date) -> bool:
        homes = [home for home in self.world.households if home.cycle == day.day]
        if batch := [
            self._read(home, day) for home in homes if (home.number, (day.year, day.month)) != (UNREAD, _UNREAD_MONTH)
        ]:
            self.api.call(metering.post_reads(batch))
        if day in self.tales:
            number, tale = self.tales[day]
            for home in self.world.households[number : number + 1]:
                tale(home, day)
        return day in self.tales

    def end(self) -> None:
        for home in self.world.households[UNREAD : UNREAD + 1]:
            self.world.tell(f"{home.account} was estimated in February 2025, and trued up at the next read")

    def _read(self, home: Household, day: date) -> metering.MeterReads:
        meter, value = home.meter, self.world.register(home, day)
        if home.number == EXCHANGED and day > _EXCHANGED_ON:
            meter, value = f"{meter}-B", value - self.world.register(home, _EXCHANGED_ON)
        return self.world.register_read(meter, day, value)

    def _send_a_month_of_hours(self, home: Household, today: date) -> None:
        reads, hour = [], timedelta(hours=1)
        for day in each_day(add_months(today, -1), today):
            used = self.world.register(home, day + ONE_DAY) - self.world.register(home, day)
            opens = self.world.midnight(day).astimezone(UTC)
            so_far = [round(used * hours / 24, 3) for hours in range(25)]
            reads += [
                Read(start=opens + n * hour, at=opens + (n + 1) * hour, value=later - earlier)
                for n, (earlier, later) in enumerate(pairwise(so_far))
            ]
        self.api.call(metering.post_reads([metering.MeterReads(meter=home.meter, kind="interval", reads=reads)]))
        command = f"citygate reads list {home.meter} --utility {self.api.utility}"
        self.world.tell(f"meter {home.meter} sent hourly reads for January 2025: `{command}`")

    def _exchange(self, home: Household, day: date) -> None:
        last = self.world.register(home, day)
        order = metering.ExchangeMeter(on=day, new_meter=f"{home.meter}-B", old_reading=last, new_reading=Decimal(0))
        self.api.call(metering.exchange_meter(home.meter, order))
        self.world.tell(f"{home.account} had its meter exchanged on {day}, so one bill shows two meters")

    def _ask_for_a_test(self, home: Household, _: date) -> None:
        self.test = self.api.call(metering.request_meter_test(home.account, metering.RequestTest())).test_id

    def _test(self, home: Household, _: date) -> None:
        result = metering.RecordResult(accuracy_percent=Decimal("102.5"))
        refund = -(self.api.call(metering.record_meter_test(self.test, result)).adjustment or 0)
        self.world.tell(f"the meter of {home.account} tested 2.5% fast, and ${refund} was refunded: test {self.test}")

    def _misread(self, home: Household, day: date) -> None:
        value = self.world.register(home, day.replace(day=home.cycle)) - 1
        self.api.call(metering.post_reads([self.world.register_read(home.meter, day, value)]))
        command = f"citygate exceptions list --utility {self.api.utility}"
        self.world.tell(f"meter {home.meter} ran backward on {day}, and waits for a clerk: `{command}`")
