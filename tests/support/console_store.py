"""A small utility with something on every staff page, and something in every queue."""

from citygate_api import TableOptions, Upload, accounts, budget, console, gas_cost, metering, payments
from citygate_runtime.delivery import Envelope
from tests.support.budget_plans import history
from tests.support.fakes.stripe import FakeStripe
from tests.support.harness import close_days, open_account, read_meter
from tests.support.paying import BANK, BANK_ACCOUNT

ON_A_PLAN, IN_CREDIT = "A1", "A2"
_INVOICES = b"month,kind,invoice,supplier,amount,volume\n2024-08,purchase,INV-1,Made-up Gas,300.00,30\n"
_FORECAST = b"period,item,name,volume,unit_cost\n2024-10,base_supply,Made-up,1000,9\n2024-10,sales,,1000,\n"


def strangers_card_payment(api, cents):
    """Money that reaches the processor for no payment of ours. Gives the review case that it opens."""
    with FakeStripe() as stripe:
        stripe.connect(api)
        stripe.finish(stripe.prepare({"amount": cents, "currency": "usd"})["id"])
        stripe.deliver(api)
        api.settle()
        api.json(payments.remove_connection("stripe"))
    (case,) = api.rows(payments.list_review_cases())
    return case


def stock(system):
    """ENSTAR on September 1, 2024. Two accounts are billed through August 28, and the month is closed."""
    api = system.load("enstar", "2024-07-28")
    api.json(payments.connect_bank(BANK))
    for account, name in {ON_A_PLAN: "Avery Mockup", IN_CREDIT: "Ñandú O'Neil <b>Bakery</b>"}.items():
        where = {"service_address": f"{account} Therm Street, Sample Inlet, AK", "email": f"{account}@demo.example"}
        premises = open_account(api, account, "2024-06-28", "G1", name=name, **where)["premises"]
        system.publish(history(api.utility, premises, "2024-06-28"))
        read_meter(api, f"M-{account}", {"2024-06-28": 1000, "2024-07-28": 1100, "2024-08-28": 1140})
    close_days(api, "2024-07-28")
    api.json(budget.enroll_in_budget_plan(ON_A_PLAN, {"signed_by": "Avery Mockup"}))
    api.json(payments.take_payment({"account": IN_CREDIT, "amount": "500.00", "reference": "1041"}))
    close_days(api, "2024-08-31")

    api.json(gas_cost.import_gas_cost_inputs("entries", Upload(_INVOICES, "invoices.csv"), TableOptions()))
    api.json(gas_cost.import_gas_cost_inputs("forecasts", Upload(_FORECAST, "forecast.csv"), TableOptions()))
    for month in ("2024-07", "2024-08"):
        api.json(gas_cost.close_gas_cost_month({"month": month}))
    api.json(gas_cost.draft_filing({"mechanism": "gca", "kind": "revision", "effective": "2024-10-01"}))

    api.json(payments.take_payment({"account": ON_A_PLAN, "amount": "20.00", "reference": "1042"}))
    api.json(payments.save_bank_account(ON_A_PLAN, BANK_ACCOUNT))
    api.json(console.add_login({"username": f"avery@{api.utility}", "role": "customer", "accounts": [ON_A_PLAN]}))
    api.json(console.add_api_key({"name": "Head-end", "role": "ingest"}))

    api.json(accounts.change_terms(ON_A_PLAN, {"start": "2024-10-01", "schedule": "G2"}))
    exchange = {"on": "2024-08-30", "old_reading": "1143", "new_meter": "N-1", "new_reading": "0"}
    api.json(metering.exchange_meter(f"M-{ON_A_PLAN}", exchange))

    read_meter(api, f"M-{IN_CREDIT}", {"2024-08-28": 1190})
    api.json(metering.order_meter_test({"account": IN_CREDIT, "meter": f"M-{IN_CREDIT}"}))
    api.json(payments.take_payment({"account": None, "amount": "75.00", "reference": "Check 88, no stub"}))
    api.json(payments.request_refund(IN_CREDIT))
    strangers_card_payment(api, 4200)
    system.inject(Envelope("usage", f"{api.utility}/A9", b'{"quantity": "lots"}'))
    api.settle()
    return api
