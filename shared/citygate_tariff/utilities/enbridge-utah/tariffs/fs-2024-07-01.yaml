schedule: FS
name: Firm Service
effective: 2024-07-01
unit: dth
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §8.02 is not in the excerpt"}
seasons: {summer: 04-01, winter: 11-01}
terms:
  bsf_category: {label: Meter category, choices: [1, 2, 3, 4]}
  peak_winter_day: {label: Peak winter day in Dth where no daily read shows it, kind: number, optional: true}
charges:
  - kind: fixed
    code: basic_service_fee
    label: Basic Service Fee
    source: §2.03
    by: bsf_category
    amounts: {1: 6.75, 2: 18.25, 3: 63.50, 4: 420.25}
  - kind: volumetric
    label: Distribution Non-Gas
    source: §2.03
    blocks:
      - {over: 0, up_to: 200}
      - {over: 200, up_to: 2000}
      - {over: 2000}
    components:
      - code: base_dng
        label: Base DNG
        rates: {summer: [1.57367, 1.05207, 0.50300], winter: [2.05177, 1.53017, 0.98110]}
      - code: energy_assistance
        label: Energy Assistance
        rates: {summer: [0.00882, 0.00882, 0.00882], winter: [0.00882, 0.00882, 0.00882]}
        monthly_cap: 50.00
      - code: infrastructure
        label: Infrastructure Rate Adjustment
        rates: {summer: [0.01656, 0.01107, 0.00529], winter: [0.02159, 0.01610, 0.01033]}
      - code: rural_expansion
        label: Rural Expansion Rate Adjustment
        rates: {summer: [0.00993, 0.00664, 0.00317], winter: [0.01295, 0.00966, 0.00619]}
      - code: step
        label: STEP Surcharge
        rates: {summer: [0.00162, 0.00085, 0.00003], winter: [0.00246, 0.00168, 0.00086]}
    subtotal: {summer: [1.61060, 1.07945, 0.52031], winter: [2.09759, 1.56643, 1.00730]}
  - kind: volumetric
    label: Supplier Non-Gas
    source: §2.03
    components:
      - code: base_sng
        label: Base SNG
        rates: {summer: [0.79853], winter: [0.91485]}
      - code: sng_amortization
        label: SNG Amortization
        rates: {summer: [-0.12931], winter: [-0.14814]}
    subtotal: {summer: [0.66922], winter: [0.76671]}
  - kind: volumetric
    label: Commodity
    source: §2.03
    components:
      - code: base_gas_cost
        label: Base Gas Cost
        rates: {summer: [4.59173], winter: [4.59173]}
      - code: amortization_191
        label: 191 Amortization
        rates: {summer: [0.00000], winter: [0.00000]}
    subtotal: {summer: [4.59173], winter: [4.59173]}
  - kind: monthly_minimum
    code: monthly_minimum
    label: Minimum Charge Shortfall
    source: §2.03
    amounts: {summer: 275.00, winter: 359.00}
    against: [base_dng]
total_rate: {summer: [6.87155, 6.34040, 5.78126], winter: [7.45603, 6.92487, 6.36574]}
eligibility:
  source: §2.03(1) and (3)
  annual_use: {at_least: 2100}
  load_factor: {at_least: 40, grace_from: 35, years: 3}
  instead: [GS]
