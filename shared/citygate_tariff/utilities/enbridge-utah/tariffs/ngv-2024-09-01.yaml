schedule: NGV
name: Natural Gas Vehicle
effective: 2024-09-01
unit: dth
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §8.02 is not in the excerpt"}
charges:
  - kind: volumetric
    label: Distribution Non-Gas
    source: §2.04
    components:
      - code: base_dng
        label: Base DNG
        rates: {all: [10.35287]}
      - code: energy_assistance
        label: Energy Assistance
        rates: {all: [0.01477]}
        monthly_cap: 50.00
      - code: infrastructure
        label: Infrastructure Rate Adjustment
        rates: {all: [0.11818]}
      - code: rural_expansion
        label: Rural Expansion Rate Adjustment
        rates: {all: [0.07087]}
      - code: step
        label: STEP Surcharge
        rates: {all: [-0.01751]}
    subtotal: {all: [10.53918]}
  - kind: volumetric
    label: Supplier Non-Gas
    source: §2.04
    components:
      - code: base_sng
        label: Base SNG
        rates: {all: [1.10836]}
      - code: sng_amortization
        label: SNG Amortization
        rates: {all: [-0.17948]}
    subtotal: {all: [0.92888]}
  - kind: volumetric
    label: Commodity
    source: §2.04
    components:
      - code: base_gas_cost
        label: Base Gas Cost
        rates: {all: [4.58119]}
      - code: commodity_amortization
        label: Commodity Amortization
        rates: {all: [0.00000]}
      - code: rin_credit
        label: RIN Credit
        rates: {all: [-1.32550]}
    subtotal: {all: [3.25569]}
total_rate: {all: [14.72375]}
