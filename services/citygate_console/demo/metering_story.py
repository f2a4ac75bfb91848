"""A year of history for each premises, then a register read on each cycle day."""

from datetime import date, datetime, time
from itertools import pairwise
from zoneinfo import ZoneInfo

from citygate_console.demo.world import Story
from citygate_schemas.periods import add_months


class MeteringStory(Story):
    order = 20

    def begin(self) -> None:
        self.zone = ZoneInfo(self.api.get("")["time_zone"])
        batch = []
        for home in self.world.households:
            reads = [
                {
                    "start": self._midnight(start),
                    "at": self._midnight(end),
                    "value": self.world.register(home, end) - self.world.register(home, start),
                }
                for start, end in pairwise(add_months(home.start, month) for month in range(-12, 1))
            ]
            batch.append({"meter": home.meter, "kind": "interval", "reads": reads})
        self.api.post("/reads", batch)

    def during(self, day: date) -> None:
        batch = [
            {"meter": home.meter, "reads": [{"at": self._midnight(day), "value": self.world.register(home, day)}]}
            for home in self.world.households
            if home.cycle == day.day
        ]
        if batch:
            self.api.post("/reads", batch)

    def _midnight(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone)
