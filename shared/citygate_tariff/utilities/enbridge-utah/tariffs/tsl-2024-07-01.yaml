schedule: TSL
name: Transportation Service Large
effective: 2024-07-01
unit: dth
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §8.02 is not in the excerpt"}
terms:
  bsf_category: {label: Meter category, choices: [1, 2, 3, 4]}
  firm_demand_dth: {label: Firm contract demand in Dth a day, kind: number}
  contract_start: {label: First day of the contract, kind: date, optional: true}
charges:
  - kind: fixed
    code: basic_service_fee
    label: Basic Service Fee
    source: §5.06
    by: bsf_category
    amounts: {1: 6.75, 2: 18.25, 3: 63.50, 4: 420.25}
  - kind: fixed
    code: administrative_charge
    label: Administrative Charge
    source: §5.06
    amount: 200.00
  - kind: demand
    label: Firm Demand Charge
    source: §5.06
    per: firm_demand_dth
    components:
      - {code: demand_base, label: Base Annual, annual: 38.78}
      - {code: infrastructure, label: Infrastructure Adder, annual: 0.39354}
      - {code: rural_expansion, label: Rural Expansion Adder, annual: 0.23599}
      - {code: step, label: STEP Surcharge, annual: 0.05520}
      - {code: demand_sng, label: Supplier Non-Gas Adder, annual: 1.45737}
    annual: 40.92
    monthly: 3.41
  - kind: volumetric
    label: Distribution Non-Gas
    source: §5.06
    blocks:
      - {over: 0, up_to: 10000}
      - {over: 10000, up_to: 122500}
      - {over: 122500, up_to: 600000}
      - {over: 600000}
    components:
      - code: base_dng
        label: Base DNG
        rates: {all: [0.65462, 0.62157, 0.47453, 0.20265]}
      - code: energy_assistance
        label: Energy Assistance
        rates: {all: [0.00068, 0.00068, 0.00068, 0.00068]}
        monthly_cap: 50.00
      - code: infrastructure
        label: Infrastructure Rate Adjustment
        rates: {all: [0.00686, 0.00651, 0.00497, 0.00212]}
      - code: rural_expansion
        label: Rural Expansion Rate Adjustment
        rates: {all: [0.00411, 0.00391, 0.00298, 0.00127]}
      - code: step
        label: STEP Surcharge
        rates: {all: [0.00077, 0.00073, 0.00056, 0.00024]}
    subtotal: {all: [0.66704, 0.63340, 0.48372, 0.20696]}
  - kind: yearly_minimum
    code: yearly_minimum
    label: Minimum Yearly Charge Shortfall
    source: §5.06
    amount: 159400.00
    against: [base_dng]
    assumed: {against: "only volumetric Base DNG counts, on the contract's anniversary, as §5.01 is not in the excerpt"}
  - kind: fuel_in_kind
    label: Fuel reimbursement
    source: §5.06(7)
    percent: 1.5
  - kind: imbalance
    code: imbalance
    label: Daily Imbalance Charge
    source: §5.06
    rate: 0.07008
    tolerance_percent: 5
    assumed: {tolerance_percent: "it is measured on each day's nomination, as §5.08 is not in the excerpt"}
  - kind: interruption_penalty
    code: interruption_penalty
    label: Failure to Interrupt Penalty
    source: "assumed: §3.02 is not in the excerpt"
    rate: 40.00
    firm: firm_demand_dth
total_rate: {all: [0.66704, 0.63340, 0.48372, 0.20696]}
eligibility:
  source: §5.06
  annual_use: {above: 250000, grace_from: 240000}
  instead: [TSM, TSS, FS, GS]
