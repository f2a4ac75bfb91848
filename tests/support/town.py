"""A made-up town whose customers do everything at random, by seed, for over a year."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal as D
from itertools import pairwise
from random import Random
from zoneinfo import ZoneInfo

from citygate_api import TableOptions, Upload, accounts, budget, metering, payments, rating
from citygate_cli.demo.gas_cost_story import GasCostStory
from citygate_cli.demo.run import demo_utilities
from citygate_cli.demo.world import FIRST_DAY, Household, World
from citygate_schemas.errors import Refusal, Unavailable
from citygate_schemas.periods import add_months, each_day
from citygate_tariff import utility_files

CYCLES = (1, 14, 28)
QUIET_FROM, LAST_READS, ENDS = date(2025, 7, 20), date(2025, 8, 1), date(2025, 9, 8)
RATE_CORRECTED_ON = date(2025, 2, 20)
# The version that is corrected, a figure in it, and what it should have been.
CORRECTIONS = {
    "enstar": ("g1-2024-01-01.yaml", "amount: 13.50", "amount: 14.75"),
    "enbridge-utah": ("gs-2024-09-01.yaml", "{1: 6.75,", "{1: 5.50,"),
}
OTHER_TERMS = {
    "enstar": [{"schedule": "G1"}, {"schedule": "G2"}, {"schedule": "G2"}, {"schedule": "G4"}],
    "enbridge-utah": [{"terms": {"bsf_category": "2"}}, {"terms": {"energy_assistance": "yes"}}],
}


@dataclass
class Service:
    """One account, as the test knows it."""

    account: str
    customer: str
    home: Household
    habit: str  # auto_pay, punctual or late
    start: date
    end: date | None = None
    miskeyed: bool = False
    diary: list[str] = field(default_factory=list)


class Town:
    days_between_acts = 30
    habits = ("auto_pay", "punctual", "auto_pay", "late")

    def __init__(self, system, source, seed, homes, files=None):
        self.api, self.source, self.random = system.load(source, FIRST_DAY, files), source, Random(f"{source}/{seed}")
        self.world = World(self.api, demo_utilities([source])[source].model_copy(update={"prefix": f"T{seed}"}), homes)
        self.zone = ZoneInfo(self.api.json(accounts.get_utility())["time_zone"])
        self.today, self.services, self.done = FIRST_DAY, {}, Counter()
        self.agenda = defaultdict(list)
        self.tested = {}  # meter: its accuracy, and the day of the test
        self.statements_seen = set()

    def live(self):
        self.open()
        gas_cost = GasCostStory(self.world)
        gas_cost.begin()
        acts = self.acts()
        for self.today in each_day(FIRST_DAY, ENDS):
            gas_cost.during(self.today)
            self.read_meters()
            if self.today == RATE_CORRECTED_ON:
                self.correct_a_rate()
            for service in list(self.services.values()) if self.today < QUIET_FROM else ():
                if self.is_served(service) and self.random.random() < 1 / self.days_between_acts:
                    self.random.choice(acts)(service)
            if self.today.toordinal() % 7 == 0:
                self.open_the_mail()
            while self.agenda[self.today]:
                self.agenda[self.today].pop(0)()
            self.end_the_day()
        self.pay_refunds()

    def acts(self):
        acts = [self.stop, self.move, self.move, self.move_in, self.move_in, self.change_terms, self.test_meter]
        acts += [self.rebill, self.enroll, self.enroll, self.leave_plan, self.review, self.pre_pay, self.overpay]
        return [*acts, self.bounce_check, self.arrange, self.charge, self.change_cycle]

    def end_the_day(self):
        self.api.settle()
        self.api.json(accounts.close_day({"day": self.today}))
        self.api.settle()

    def open(self):
        weather = "".join(f"{on},{mean}\n" for on, mean in self.world.temperatures.items())
        table = Upload(f"date,tavg\n{weather}".encode())
        self.api.json(metering.import_weather(table, TableOptions(), station="town", scale="f"))
        for home in self.world.households:
            home.cycle = self.random.choice(CYCLES)
            service = self.start(home, home.start)
            reads = [
                {"start": self.midnight(start), "at": self.midnight(end), "value": self.burned(home, start, end)}
                for start, end in pairwise(add_months(home.start, month) for month in range(-12, 1))
            ]
            self.api.json(metering.post_reads([{"meter": home.meter, "kind": "interval", "reads": reads}]))
            if home.number % 3:
                self.on(date(2024, 7, 29), self.enroll, service)
        self.api.json(payments.connect_sandbox({"no_money_moves": True}))

    def on(self, when, act, *arguments):
        self.agenda[max(when, self.today)].append(lambda: act(*arguments))

    def days_off(self, earliest, latest):
        return self.today + timedelta(days=self.random.randint(earliest, latest))

    def midnight(self, on):
        return datetime.combine(on, time(), self.zone)

    def burned(self, home, start, end):
        return self.world.register(home, end) - self.world.register(home, start)

    def is_served(self, service):
        return service.start <= self.today and service.end is None

    def get(self, service, endpoint):
        return self.api.json(endpoint(service.account))

    def all(self, service, listing):
        return self.api.rows(listing(service.account))

    def ask(self, service, request):
        """Send a request that the rules may refuse, but that must not fail. `done` counts it by its route's name."""
        name = request.endpoint.name
        try:
            answer = self.api.json(request)
        except Unavailable:
            raise
        except Refusal:
            self.done[f"refused {name}"] += 1
            return None
        self.done[name] += 1
        service.diary.append(f"{self.today} {name} {request.arguments}")
        self.api.settle()
        return answer

    # Meters

    def read(self, home, on):
        read = {"at": self.midnight(on), "value": self.world.register(home, on)}
        self.api.json(metering.post_reads([{"meter": home.meter, "reads": [read]}]))

    def read_meters(self):
        """Some reads never come, and some come after their period was estimated."""
        for home in self.world.households if self.today.day in CYCLES else ():
            if home.cycle == self.today.day:
                luck = self.random.random() if self.today < QUIET_FROM else 1
                if luck > 0.1:
                    self.on(self.days_off(1, 40) if luck < 0.2 else self.today, self.read, home, self.today)

    def read_for_an_order(self, home, on):
        late = self.random.randint(1, 15) if self.random.random() < 0.2 else 0
        self.on(on + timedelta(days=late), self.read, home, on)

    def change_cycle(self, service):
        cycle = self.random.choice(CYCLES)
        if self.ask(service, accounts.correct_account(service.account, {"cycle": cycle})):
            service.home.cycle = cycle

    def test_meter(self, service):
        request = metering.request_meter_test(service.account, {})
        if service.home.meter not in self.tested and (test := self.ask(service, request)):
            self.tested[service.home.meter] = 100
            self.on(self.days_off(16, 20), self.record_test, service, test["test_id"])

    def record_test(self, service, test):
        accuracy = self.random.choice([100, 104, 110, 70])
        if self.ask(service, metering.record_meter_test(test, {"accuracy_percent": accuracy})):
            self.tested[service.home.meter] = accuracy

    # Service orders

    def place(self, home):
        return {"premises": home.premises, "meter": home.meter, "cycle": home.cycle, "weather_station": "town"}

    def next_account(self):
        return f"A{len(self.services):03d}"

    def serve(self, service):
        self.services[service.account] = service
        self.api.settle()
        self.read_for_an_order(service.home, service.start)
        if service.habit == "auto_pay":
            self.on(self.today, self.join_auto_pay, service)
        return service

    def start(self, home, on):
        account, habit = self.next_account(), self.habits[len(self.services) % len(self.habits)]
        terms = {"schedule": home.kind.schedule, "terms": home.kind.terms}
        order = {"account": account, "name": "Made-up", "start": on, **terms, **self.place(home)}
        self.api.json(accounts.start_service(order))
        return self.serve(Service(account, account, home, habit, on))

    def vacancy(self):
        """A home whose last customer has given notice, and the day from which it is free."""
        latest = {service.home.number: service for service in self.services.values()}
        free = [(service.home, service.end) for service in latest.values() if service.end]
        return self.random.choice(free) if free else (None, None)

    def leaving_day(self, service):
        return max(self.days_off(-25, 12), service.start + timedelta(days=1))

    def stop(self, service):
        end = self.leaving_day(service)
        if self.ask(service, accounts.stop_service(service.account, {"end": end})):
            service.end = end
            self.read_for_an_order(service.home, end)
            self.on(self.days_off(5, 60), self.move_in, service)

    def move_in(self, _):
        home, free_from = self.vacancy()
        if home and self.today < QUIET_FROM:
            service = self.start(home, max(free_from, self.days_off(-40, 5)))
            self.on(max(service.start, self.days_off(1, 30)), self.enroll, service)

    def move(self, service):
        home, free_from = self.vacancy()
        if home is None:
            return self.stop(service)
        end, account = self.leaving_day(service), self.next_account()
        start = max(free_from, end + timedelta(days=self.random.choice([0, 0, -5, 9])))
        order = {"new_account": account, "end": end, "start": start, **self.place(home)}
        if self.ask(service, accounts.transfer_service(service.account, order)):
            service.end = end
            self.read_for_an_order(service.home, end)
            self.serve(Service(account, service.customer, home, service.habit, start))
            self.on(self.days_off(5, 60), self.move_in, service)
        return None

    def change_terms(self, service):
        start = max(service.start, self.days_off(-70, 20))
        change = {"start": start, **self.random.choice(OTHER_TERMS[self.source])}
        self.ask(service, accounts.change_terms(service.account, change))

    # Rates

    def rebill(self, service):
        """A clerk keys the wrong usage, and later puts it back."""
        bills = [bill for bill in self.all(service, rating.list_account_bills) if not bill["estimated"]]
        if bills and not service.miskeyed and service.home.meter not in self.tested:
            bill = self.random.choice(bills[-4:])
            wrong = D(bill["usage"]) * self.random.choice([0, 2])
            order = {"reason": "Keyed", "usage": wrong}
            if self.ask(service, rating.rebill_bill(service.account, bill["bill_id"], order)):
                service.miskeyed = True
                self.on(self.days_off(0, 30), self.put_back, service, bill, wrong)

    def put_back(self, service, right, wrong):
        service.miskeyed = False
        for bill in self.all(service, rating.list_account_bills):
            if (bill["start"], bill["end"], D(bill["usage"])) == (right["start"], right["end"], wrong):
                order = {"reason": "Put back", "usage": right["usage"]}
                self.ask(service, rating.rebill_bill(service.account, bill["bill_id"], order))

    def correct_a_rate(self):
        name, wrong, right = CORRECTIONS[self.source]
        text = utility_files(self.source)[f"tariffs/{name}"].replace(wrong, right) + "revision: 2\n"
        self.api.json(rating.add_tariff_versions({"files": {name: text}}))
        self.api.json(rating.run_rebill({"reason": "A corrected rate", "start": FIRST_DAY}))

    # Plans

    def enroll(self, service):
        choice = self.random.choice(["carry", "refund"])
        election = {"signed_by": "Made-up", "credit_choice": choice}
        self.ask(service, budget.enroll_in_budget_plan(service.account, election))

    def leave_plan(self, service):
        if self.random.random() < 0.5:
            self.ask(service, budget.leave_budget_plan(service.account, {"signed_by": "Made-up"}))

    def review(self, service):
        order = {"kind": self.random.choice(["review", "recalculation"])}
        self.ask(service, budget.review_budget_plan(service.account, order))

    def join_auto_pay(self, service):
        method = self.api.json(payments.save_payment_method(service.account, {"token": "pm_sandbox_bank"}))
        consent = {"method_id": method["method_id"], "received_by": "web"}
        self.api.json(payments.enroll_in_auto_pay(service.account, consent))

    def pre_pay(self, service):
        if election := self.ask(service, payments.elect_pre_pay(service.account, {"estimate": "1500.00"})):
            self.pay(service, D(election["to_pay"]))
            if self.random.random() < 0.5:
                leave = payments.leave_pre_pay(service.account)
                self.on(min(self.days_off(20, 300), QUIET_FROM), self.ask, service, leave)

    # Money

    def pay(self, service, amount):
        if amount > 0:
            self.ask(service, payments.take_payment({"account": service.account, "amount": amount, "tender": "cash"}))

    def pay_what_is_due(self, service):
        self.pay(service, D(self.get(service, payments.get_balance)["amount_due"]))

    def open_the_mail(self):
        for statement in self.api.rows(payments.list_all_statements(since=self.today - timedelta(days=8))):
            service = self.services[statement["account"]]
            # Auto-pay ends with the final bill, so a correction that comes after it may have to be paid by hand.
            by_hand = service.habit != "auto_pay" or (
                service.end and statement["cancels"] and not statement["draft_date"]
            )
            if by_hand and statement["statement_id"] not in self.statements_seen:
                self.statements_seen.add(statement["statement_id"])
                pays_on = self.days_off(0, 80 if service.habit == "late" else 10)
                self.on(min(pays_on, ENDS - timedelta(days=1)), self.pay_what_is_due, service)
        self.pay_refunds()

    def pay_refunds(self):
        for refund in self.api.rows(payments.list_refunds()):
            issue = payments.issue_refund(refund["refund_id"], {"reference": "1"})
            self.ask(self.services[refund["account"]], issue)

    def overpay(self, service):
        self.pay(service, D(self.random.randint(100, 50_000)) / 100)
        self.on(self.days_off(0, 20), self.ask, service, payments.request_refund(service.account))

    def bounce_check(self, service):
        if service.habit == "late":
            check = self.ask(service, payments.take_payment({"account": service.account, "amount": "200.00"}))
            back = payments.return_payment(check["payment_id"], {"reason": "insufficient funds"})
            self.on(self.days_off(1, 12), self.ask, service, back)
            self.on(self.days_off(13, 40), self.pay_what_is_due, service)

    def arrange(self, service):
        if service.habit == "late" and self.today < date(2025, 4, 1):
            self.ask(service, payments.make_arrangement(service.account, {"months": 3}))

    def charge(self, service):
        self.ask(service, payments.add_charge(service.account, {"amount": "35.00", "description": "A service call"}))
