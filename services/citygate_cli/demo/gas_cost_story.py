"""An accountant's year for each mechanism: enter the invoices, close each month, and file on time."""

from datetime import date

from citygate_api import gas_cost
from citygate_cli.demo.gas_cost_figures import FIGURES, Figures, PlannedFiling
from citygate_cli.demo.world import Story
from citygate_schemas.periods import add_months, month_of


class GasCostStory(Story):
    order = 70

    def begin(self) -> None:
        running = self.api.call(gas_cost.get_gas_cost_overview()).mechanisms
        self.mechanisms = [FIGURES[state.mechanism](self.world, state) for state in running]
        for figures in self.mechanisms:
            self.api.call(gas_cost.record_gas_cost_inputs(figures.standing_inputs()))

    def during(self, day: date) -> bool:
        if day.day == 1 and self.mechanisms and day > date(2024, 7, 1):
            self._close(add_months(day, -1))
        due = [(figures, planned) for figures in self.mechanisms for planned in figures.filings.get(day, ())]
        for figures, planned in due:
            self.api.call(gas_cost.file_filing(self._draft(figures, planned).filing))
        return bool(due)

    def end(self) -> None:
        if not self.mechanisms:
            return
        self._close(date(2025, 8, 1))
        for figures in self.mechanisms:
            draft = self._draft(figures, figures.last_draft)
            self.world.tell(
                f"{figures.name}: 13 months of recovery are closed, and draft {draft.filing} awaits review "
                f"(`citygate filings show {draft.filing} --utility {self.api.utility}`)"
            )

    def _close(self, month: date) -> None:
        entries = [entry for figures in self.mechanisms for entry in figures.entries(month)]
        self.api.call(gas_cost.record_gas_cost_inputs(gas_cost.GasCostInputs(entries=entries)))
        self.api.call(gas_cost.close_gas_cost_month(gas_cost.CloseMonth(month=month_of(month))))

    def _draft(self, figures: Figures, planned: PlannedFiling) -> gas_cost.Filing:
        if planned.effective:
            forecasts = list(figures.forecast(planned.effective))
            self.api.call(gas_cost.record_gas_cost_inputs(gas_cost.GasCostInputs(forecasts=forecasts)))
        request = gas_cost.DraftFiling(mechanism=figures.mechanism, kind=planned.kind, effective=planned.effective)
        return self.api.call(gas_cost.draft_filing(request))
