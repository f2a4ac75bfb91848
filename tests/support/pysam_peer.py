"""NREL-PySAM's Utilityrate5, set up for a seasonal block tariff, as an independent calculator of monthly bills."""

from calendar import monthrange

from PySAM import Utilityrate5

YEAR = 2025
WINTER = (1, 2, 3, 11, 12)
# Blocks as (limit, Total Rate) by season, from the sheets of §2.02 and §2.03, September 2024.
GS = {"summer": [(45, 7.61437), (1e38, 6.41053)], "winter": [(45, 8.59518), (1e38, 7.39134)]}
FS = {
    "summer": [(200, 6.86780), (2000, 6.33812), (1e38, 5.78055)],
    "winter": [(200, 7.45079), (2000, 6.92112), (1e38, 6.36355)],
}


def model_of(blocks, monthly_fee):
    model = Utilityrate5.new()
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.assign({"gen": [0] * 8760, "degradation": [0]})
    seasons = [[2 if month in WINTER else 1] * 24 for month in range(1, 13)]
    tiers = [
        [period, tier, limit, 0, rate, 0]
        for period, season in enumerate(("summer", "winter"), 1)
        for tier, (limit, rate) in enumerate(blocks[season], 1)
    ]
    model.ElectricityRates.assign(
        {
            "en_electricity_rates": 1,
            "rate_escalation": [0],
            "ur_metering_option": 0,
            "ur_monthly_fixed_charge": monthly_fee,
            "ur_ec_sched_weekday": seasons,
            "ur_ec_sched_weekend": seasons,
            "ur_ec_tou_mat": tiers,
            "ur_dc_enable": 0,
        }
    )
    return model


def hourly_load(monthly_usage):
    hours = (24 * monthrange(YEAR, month)[1] for month in range(1, 13))
    return [float(usage) / count for usage, count in zip(monthly_usage, hours, strict=True) for _ in range(count)]


def monthly_bills(model, load):
    model.Load.load = load
    model.execute(0)
    return model.Outputs.year1_monthly_utility_bill_wo_sys
