schedule: IS
name: Interruptible Service
effective: 2024-09-01
unit: dth
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §8.02 is not in the excerpt"}
terms:
  bsf_category: {label: Meter category, choices: [1, 2, 3, 4]}
  contract_start: {label: First day of the contract, kind: date, optional: true}
  peak_winter_day: {label: Peak winter day in Dth where no daily read shows it, kind: number, optional: true}
charges:
  - kind: fixed
    code: basic_service_fee
    label: Basic Service Fee
    source: §4.02
    by: bsf_category
    amounts: {1: 6.75, 2: 18.25, 3: 63.50, 4: 420.25}
  - kind: volumetric
    label: Distribution Non-Gas
    source: §4.02
    blocks:
      - {over: 0, up_to: 2000}
      - {over: 2000, up_to: 20000}
      - {over: 20000}
    components:
      - code: base_dng
        label: Base DNG
        rates: {all: [0.84853, 0.10056, 0.04583]}
      - code: energy_assistance
        label: Energy Assistance
        rates: {all: [0.00838, 0.00838, 0.00838]}
        monthly_cap: 50.00
      - code: infrastructure
        label: Infrastructure Rate Adjustment
        rates: {all: [0.01047, 0.00124, 0.00057]}
      - code: rural_expansion
        label: Rural Expansion Rate Adjustment
        rates: {all: [0.00628, 0.00074, 0.00034]}
      - code: step
        label: STEP Surcharge
        rates: {all: [-0.00124, -0.00015, -0.00007]}
    subtotal: {all: [0.87242, 0.11077, 0.05505]}
  - kind: volumetric
    label: Supplier Non-Gas
    source: §4.02
    components:
      - code: base_sng
        label: Supplier Non-Gas Rate
        rates: {all: [0.17949]}
    subtotal: {all: [0.17949]}
  - kind: volumetric
    label: Commodity
    source: §4.02
    components:
      - code: base_gas_cost
        label: Base Gas Cost
        rates: {all: [4.58119]}
      - code: amortization_191
        label: 191 Amortization
        rates: {all: [0.00000]}
    subtotal: {all: [4.58119]}
  - kind: yearly_minimum
    code: yearly_minimum
    label: Minimum Yearly Charge Shortfall
    source: §4.02
    amount: 3000.00
    or_if_greater: {peak_days: 55, rates_of: Distribution Non-Gas}
    against: [base_dng, energy_assistance, infrastructure, rural_expansion, step]
    assumed:
      against: "the year's Distribution Non-Gas charges count toward the $3,000 alone, as §4.01 is not in the excerpt"
      or_if_greater: "the volume not taken is spread evenly over the year's monthly blocks"
  - kind: interruption_penalty
    code: interruption_penalty
    label: Failure to Interrupt Penalty
    source: "assumed: §3.02 is not in the excerpt"
    rate: 40.00
total_rate: {all: [5.63310, 4.87145, 4.81573]}
eligibility:
  source: §4.02(1), (3) and (7)
  classes: [commercial, industrial]
  annual_use: {at_least: 7000}
  load_factor: {at_least: 15}
  instead: [FS, GS]
