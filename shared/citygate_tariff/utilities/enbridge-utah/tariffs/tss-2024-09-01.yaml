schedule: TSS
name: Transportation Service Small
effective: 2024-09-01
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
    source: §5.04
    by: bsf_category
    amounts: {1: 6.75, 2: 18.25, 3: 63.50, 4: 420.25}
  - kind: fixed
    code: administrative_charge
    label: Administrative Charge
    source: §5.04
    amount: 200.00
  - kind: demand
    label: Firm Demand Charge
    source: §5.04
    per: firm_demand_dth
    components:
      - {code: demand_base, label: Base Annual, annual: 38.78}
      - {code: infrastructure, label: Infrastructure Adder, annual: 0.39354}
      - {code: rural_expansion, label: Rural Expansion Adder, annual: 0.23599}
      - {code: step, label: STEP Surcharge, annual: -0.04477}
      - {code: demand_sng, label: Supplier Non-Gas Adder, annual: 1.45737}
    annual: 40.82
    monthly: 3.40
  - kind: volumetric
    label: Distribution Non-Gas
    source: §5.04
    blocks:
      - {over: 0, up_to: 200}
      - {over: 200, up_to: 2000}
      - {over: 2000}
    components:
      - code: base_dng
        label: Base DNG
        rates: {all: [1.12690, 0.66798, 0.18490]}
      - code: energy_assistance
        label: Energy Assistance
        rates: {all: [0.00188, 0.00188, 0.00188]}
        monthly_cap: 50.00
      - code: infrastructure
        label: Infrastructure Rate Adjustment
        rates: {all: [0.02084, 0.01236, 0.00342]}
      - code: rural_expansion
        label: Rural Expansion Rate Adjustment
        rates: {all: [0.01250, 0.00741, 0.00205]}
      - code: step
        label: STEP Surcharge
        rates: {all: [-0.00206, -0.00122, -0.00034]}
    subtotal: {all: [1.16006, 0.68841, 0.19191]}
  - kind: yearly_minimum
    code: yearly_minimum
    label: Minimum Yearly Charge Shortfall
    source: §5.04
    amount: 1700.00
    against: [base_dng]
    assumed: {against: "only volumetric Base DNG counts, on the contract's anniversary, as §5.01 is not in the excerpt"}
  - kind: fuel_in_kind
    label: Fuel reimbursement
    source: §5.04(7)
    percent: 1.5
  - kind: imbalance
    code: imbalance
    label: Daily Imbalance Charge
    source: §5.04
    rate: 0.07008
    tolerance_percent: 5
    assumed: {tolerance_percent: "it is measured on each day's nomination, as §5.08 is not in the excerpt"}
  - kind: interruption_penalty
    code: interruption_penalty
    label: Failure to Interrupt Penalty
    source: "assumed: §3.02 is not in the excerpt"
    rate: 40.00
    firm: firm_demand_dth
total_rate: {all: [1.16006, 0.68841, 0.19191]}
eligibility:
  source: §5.04(11)
  classes: [commercial, industrial]
  annual_use: {at_least: 1500, below: 25000}
  instead: [TSL, TSM, FS, GS]
