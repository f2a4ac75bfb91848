pga:
  name: Purchased Gas Adjustment
  source: Rule 19
  assumed:
    places: the rule gives none
    notice_days: the rule gives none
    annual_month: the rule says only "annually"
    classes: the rule names no schedules
    demand_allocator: the rule does not say how demand costs are shared among schedules
  unit: therm
  places: 5
  notice_days: 30
  annual_month: 11
  classes: {RS: [RS], CS: [CS], IS: [IS]}
  commodity_component: pga_commodity
  demand_component: pga_demand
  commodity_amortization_component: pga_commodity_amortization
  demand_amortization_component: pga_demand_amortization
  demand_allocator: demand
  interest:
    source: Rule 19, Deferral 6; FERC's monthly factor; 18 CFR 154.501(d)
    assumed:
      base: WAC 480-90-233 was not read
      compounding: WAC 480-90-233 was not read, so FERC's own period is used
    series: ferc
    base: average
    compounding: quarterly
    monthly_factor: days
    published:
      - {first_month: 2024-01, last_month: 2024-12, percent: 8.50, source: "assumed: derived from the prime rate"}
      - {first_month: 2025-01, last_month: 2025-03, percent: 8.04, source: FERC}
      - {first_month: 2025-04, last_month: 2025-06, percent: 7.55, source: FERC}
      - {first_month: 2025-07, last_month: 2025-12, percent: 7.50, source: FERC}
      - {first_month: 2026-01, last_month: 2026-03, percent: 7.20, source: FERC}
      - {first_month: 2026-04, last_month: 2026-06, percent: 6.78, source: FERC}
      - {first_month: 2026-07, last_month: 2026-09, percent: 6.75, source: FERC}
  typical_bills:
    - {label: Residential, schedule: RS, usage: 60, source: "assumed: a round figure"}
    - {label: Commercial, schedule: CS, usage: 300, source: "assumed: a round figure"}
