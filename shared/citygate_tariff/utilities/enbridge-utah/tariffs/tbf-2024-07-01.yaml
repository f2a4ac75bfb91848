schedule: TBF
name: Transportation Bypass Firm
effective: 2024-07-01
unit: dth
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §8.02 is not in the excerpt"}
terms:
  bsf_category: {label: Meter category, choices: [1, 2, 3, 4]}
  firm_demand_dth: {label: Firm contract demand in Dth a day, kind: number}
  contract_start: {label: First day of the contract, kind: date, optional: true}
  peak_winter_day: {label: Peak winter day in Dth where no daily read shows it, kind: number, optional: true}
  pipeline_miles: {label: Miles to the nearest interstate pipeline, kind: number, optional: true}
  bypass_approved: {label: Another bypass option approved by the Commission, choices: ["yes", "no"], default: "no"}
charges:
  - kind: fixed
    code: basic_service_fee
    label: Basic Service Fee
    source: §5.02
    by: bsf_category
    amounts: {1: 6.75, 2: 18.25, 3: 63.50, 4: 420.25}
  - kind: fixed
    code: administrative_charge
    label: Administrative Charge
    source: §5.02
    amount: 200.00
  - kind: demand
    label: Firm Demand Charge
    source: §5.02
    per: firm_demand_dth
    components:
      - {code: demand_base, label: Base Annual, annual: 23.27}
      - {code: infrastructure, label: Infrastructure Adder, annual: 0.24723}
      - {code: rural_expansion, label: Rural Expansion Adder, annual: 0.14825}
      - {code: step, label: STEP Surcharge, annual: 0.02856}
      - {code: demand_sng, label: Supplier Non-Gas Adder, annual: 1.44401}
    annual: 25.14
    monthly: 2.10
  - kind: volumetric
    label: Distribution Non-Gas
    source: §5.02
    blocks:
      - {over: 0, up_to: 10000}
      - {over: 10000, up_to: 122500}
      - {over: 122500, up_to: 600000}
      - {over: 600000}
    components:
      - code: base_dng
        label: Base DNG
        rates: {all: [0.51419, 0.48822, 0.37273, 0.15918]}
      - code: energy_assistance
        label: Energy Assistance
        rates: {all: [0.00016, 0.00016, 0.00016, 0.00016]}
        monthly_cap: 50.00
      - code: infrastructure
        label: Infrastructure Rate Adjustment
        rates: {all: [0.00555, 0.00527, 0.00402, 0.00172]}
      - code: rural_expansion
        label: Rural Expansion Rate Adjustment
        rates: {all: [0.00333, 0.00316, 0.00241, 0.00103]}
      - code: step
        label: STEP Surcharge
        rates: {all: [0.00061, 0.00058, 0.00040, 0.00009]}
    subtotal: {all: [0.52384, 0.49739, 0.37972, 0.16218]}
  - kind: interruptible
    label: Interruptible Transportation
    source: §5.02(9)
    above: firm_demand_dth
    rates_of: TSL
    assumed: {rates_of: "the transportation rates are those of TSL, whose size a TBF customer has"}
  - kind: yearly_minimum
    code: yearly_minimum
    label: Minimum Yearly Charge Shortfall
    source: §5.02
    amount: 174000.00
    against: [base_dng]
    assumed: {against: "only volumetric Base DNG counts, on the contract's anniversary, as §5.01 is not in the excerpt"}
  - kind: fuel_in_kind
    label: Fuel reimbursement
    source: §5.02(7)
    percent: 1.5
  - kind: imbalance
    code: imbalance
    label: Daily Imbalance Charge
    source: §5.02
    rate: 0.07008
    tolerance_percent: 5
    assumed: {tolerance_percent: "it is measured on each day's nomination, as §5.08 is not in the excerpt"}
total_rate: {all: [0.52384, 0.49739, 0.37972, 0.16218]}
eligibility:
  source: §5.02(1) and (8)
  classes: [industrial]
  annual_use: {at_least: 350000, per_mile: 225000, unless: {bypass_approved: "yes"}}
  load_factor: {at_least: 50}
  instead: [TSL, TSM, TSS, FS, GS]
