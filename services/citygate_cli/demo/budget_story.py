"""Ten households on budget plans: reviews, debit and credit settlements, a move, a removal and one who leaves."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from citygate_api import accounts, budget, metering, payments
from citygate_cli.demo.world import Household, Story
from citygate_schemas.money import dollars
from citygate_schemas.periods import add_months

ON_PLANS = range(10, 20)
# The household that is removed is the one that stops paying in the payments story.
PAYS_TOO_LITTLE, PAYS_TOO_MUCH, MOVES, IS_REMOVED, LEAVES = ON_PLANS[:5]

ENROLLS_ON = date(2024, 7, 25)
ORDERS_THE_MOVE_ON = date(2024, 12, 30)
LEAVES_ON = date(2025, 3, 5)
ANSWERS_THE_OFFER_ON = date(2025, 7, 26)
ASKS_AGAIN_ON = date(2025, 8, 1)


class BudgetStory(Story):
    order = 40

    def begin(self) -> None:
        self.homes: dict[int, Household] = {}
        self.new_home: Household | None = None
        self.moves_on = date.max

    def during(self, day: date) -> bool:
        if day == ENROLLS_ON:
            self._enroll()
        elif day == ORDERS_THE_MOVE_ON and MOVES in self.homes:
            self._order_the_move(self.homes[MOVES])
        elif day == LEAVES_ON and self._open_plan(LEAVES):
            home = self.homes[LEAVES]
            self.api.call(budget.leave_budget_plan(home.account, budget.BudgetWithdrawal(signed_by=home.name)))
        elif day == ANSWERS_THE_OFFER_ON and PAYS_TOO_LITTLE in self.homes:
            account = self.homes[PAYS_TOO_LITTLE].account
            if self.api.call(payments.get_balance(account)).arrangement_offer:
                self.api.call(payments.accept_arrangement_offer(account))
        elif day == ASKS_AGAIN_ON:
            self._ask_for(PAYS_TOO_LITTLE, Decimal("0.75"))
        if self.new_home and day >= self.moves_on and day.day == self.new_home.cycle:
            read = self.world.register_read(self.new_home.meter, day, self.world.register(self.new_home, day))
            self.api.call(metering.post_reads([read]))
        return day in (ENROLLS_ON, LEAVES_ON)

    def _open_plan(self, number: int) -> budget.BudgetPlan | None:
        plan = self.api.call(budget.get_budget_plan(self.homes[number].account)) if number in self.homes else None
        return plan if plan and plan.status != "ended" else None

    def _enroll(self) -> None:
        households = self.world.households
        for home in households[ON_PLANS.start : ON_PLANS.stop] or households[:1]:
            answer = self.api.call(budget.get_budget_eligibility(home.account))
            if answer.eligible:
                self.homes[home.number] = home
                choice = "refund" if home.number == PAYS_TOO_MUCH else "carry"
                election = budget.BudgetElection(signed_by=home.name, credit_choice=choice)
                self.api.call(budget.enroll_in_budget_plan(home.account, election))
            elif answer.reasons[0].code == "not_offered":
                return
        self._ask_for(PAYS_TOO_LITTLE, Decimal("0.75"))
        self._ask_for(PAYS_TOO_MUCH, Decimal("1.25"))

    def _ask_for(self, number: int, share: Decimal) -> None:
        """The customer asks a clerk for another amount than the estimate's."""
        if plan := self._open_plan(number):
            change = budget.BudgetAmountChange(amount=round(plan.amount * share), reason="You asked for this amount.")
            self.api.call(budget.set_budget_amount(plan.account, change))

    def _order_the_move(self, home: Household) -> None:
        """Move to a larger house, on January's read date. Its last year of usage comes from the utility's records."""
        self.moves_on = date(2025, 1, home.cycle)
        self.new_home = new = replace(
            home,
            account=f"{home.account}-2",
            premises=f"{home.premises}-2",
            meter=f"{home.meter}-2",
            address=f"1 Moving Van Way, {self.world.town.town}",
            therms_per_degree_day=home.therms_per_degree_day * 1.2,
        )
        order = accounts.TransferService(
            new_account=new.account,
            end=self.moves_on,
            premises=new.premises,
            meter=new.meter,
            service_address=new.address,
        )
        self.api.call(accounts.transfer_service(home.account, order))
        self.api.settle()
        history = self.world.use_between(new, (add_months(self.moves_on, month) for month in range(-13, 0)))
        self.api.call(metering.post_reads([history]))

    def end(self) -> None:
        if not self.homes:
            return
        entries = self.api.items(budget.list_budget_entries())
        settlements = sorted((entry for entry in entries if entry.kind == "settlement"), key=lambda entry: entry.billed)
        if settlements and (debit := settlements[-1]).billed > 0:
            offer = f", and was offered months to pay ${debit.offer_amount} of it" if debit.offer_amount else ""
            self.world.tell(f"{debit.account} settled its budget year owing {dollars(debit.billed)}{offer}")
        if settlements and (credit := settlements[0]).billed < 0:
            self.world.tell(f"{credit.account} settled its budget year with a credit of {dollars(-credit.billed)}")
        for plan in self.api.items(budget.list_budget_plans(status="ended")):
            if plan.end_reason == "moved" and self.new_home:
                self.world.tell(f"{plan.account} took its budget plan and balance to {self.new_home.account}")
            elif plan.end_reason == "delinquent":
                self.world.tell(f"{plan.account} was removed from its budget plan on {plan.ended_on}, unpaid")
