"""An accountant's year for each mechanism: enter the invoices, close each month, and file on time."""

from datetime import date
from typing import Any

from citygate_cli.demo.gas_cost_figures import FIGURES, Figures
from citygate_cli.demo.world import Story
from citygate_schemas.periods import add_months, month_of


class GasCostStory(Story):
    order = 70

    def begin(self) -> None:
        running = self.api.get("/gas-cost")["mechanisms"]
        self.mechanisms = [FIGURES[state["mechanism"]](self.world, state) for state in running]
        for figures in self.mechanisms:
            self.api.post("/gas-cost/inputs", figures.standing_inputs())

    def during(self, day: date) -> bool:
        if day.day == 1 and self.mechanisms and day > date(2024, 7, 1):
            self._close(add_months(day, -1))
        due = [(figures, request) for figures in self.mechanisms for request in figures.filings.get(day, ())]
        for figures, request in due:
            self.api.post(f"/gas-cost/filings/{self._draft(figures, request)['filing']}/file")
        return bool(due)

    def end(self) -> None:
        if not self.mechanisms:
            return
        self._close(date(2025, 8, 1))
        for figures in self.mechanisms:
            draft = self._draft(figures, figures.last_draft)
            self.world.tell(
                f"{figures.name}: 13 months of recovery are closed, and draft {draft['filing']} awaits review "
                f"(`citygate filings show {draft['filing']} --utility {self.api.utility}`)"
            )

    def _close(self, month: date) -> None:
        entries = [
            {"mechanism": figures.mechanism, "month": month_of(month), **entry}
            for figures in self.mechanisms
            for entry in figures.entries(month)
        ]
        self.api.post("/gas-cost/inputs", {"entries": entries})
        self.api.post("/gas-cost/months", {"month": month_of(month)})

    def _draft(self, figures: Figures, request: dict[str, Any]) -> Any:
        if effective := request.get("effective"):
            where = {"mechanism": figures.mechanism, "period": month_of(effective)}
            self.api.post("/gas-cost/inputs", {"forecasts": [where | line for line in figures.forecast(effective)]})
        return self.api.post("/gas-cost/filings", {"mechanism": figures.mechanism, **request})
