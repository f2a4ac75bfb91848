schedule: GS
name: General Service
effective: 2024-07-01
unit: dth
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §8.02 is not in the excerpt"}
seasons: {summer: 04-01, winter: 11-01}
terms:
  bsf_category: {label: Meter category, choices: [1, 2, 3, 4]}
  energy_assistance: {label: Qualified low-income customer, choices: ["yes", "no"], default: "no"}
  manual_read: {label: Declined automated meter reading, choices: ["yes", "no"], default: "no"}
weather: {min_degree_days: 30, max_percent: 50, source: "assumed: §2.05 is not in the excerpt"}
charges:
  - kind: fixed
    code: basic_service_fee
    label: Basic Service Fee
    source: §2.02
    by: bsf_category
    amounts: {1: 6.75, 2: 18.25, 3: 63.50, 4: 420.25}
  - kind: fixed
    code: manual_read_fee
    label: Manual Meter Reading Fee
    source: §2.02(6)
    when: {manual_read: "yes"}
    amount: 20.00
  - kind: volumetric
    label: Distribution Non-Gas
    source: §2.02
    weather_normalized: true
    blocks:
      - {over: 0, up_to: 45}
      - {over: 45}
    components:
      - code: base_dng
        label: Base DNG
        rates: {summer: [2.65544, 1.38725], winter: [3.25401, 1.98582]}
      - code: energy_assistance
        label: Energy Assistance
        rates: {summer: [0.01176, 0.01176], winter: [0.01176, 0.01176]}
        monthly_cap: 50.00
        waived: {when: {energy_assistance: "yes"}, source: "assumed: §8.03 is not in the excerpt"}
      - code: infrastructure
        label: Infrastructure Rate Adjustment
        rates: {summer: [0.03501, 0.01829], winter: [0.04290, 0.02618]}
      - code: rural_expansion
        label: Rural Expansion Rate Adjustment
        rates: {summer: [0.02099, 0.01097], winter: [0.02572, 0.01570]}
      - code: cet_amortization
        label: CET Amortization
        rates: {summer: [-0.18679, -0.09758], winter: [-0.22890, -0.13969]}
      - code: dsm_amortization
        label: DSM Amortization
        rates: {summer: [0.15907, 0.15907], winter: [0.15907, 0.15907]}
      - code: step
        label: STEP Surcharge
        rates: {summer: [0.00346, 0.00132], winter: [0.00471, 0.00257]}
    subtotal: {summer: [2.69894, 1.49108], winter: [3.26927, 2.06141]}
  - kind: volumetric
    label: Supplier Non-Gas
    source: §2.02
    components:
      - code: base_sng
        label: Base SNG
        rates: {summer: [0.39507], winter: [0.88741]}
      - code: sng_amortization
        label: SNG Amortization
        rates: {summer: [-0.06398], winter: [-0.14370]}
    subtotal: {summer: [0.33109], winter: [0.74371]}
  - kind: volumetric
    label: Commodity
    source: §2.02
    components:
      - code: base_gas_cost
        label: Base Gas Cost
        rates: {summer: [4.59173], winter: [4.59173]}
      - code: amortization_191
        label: 191 Amortization
        rates: {summer: [0.00000], winter: [0.00000]}
    subtotal: {summer: [4.59173], winter: [4.59173]}
  - kind: yearly_credit
    code: energy_assistance_credit
    label: Energy Assistance Credit
    source: §2.02
    when: {energy_assistance: "yes"}
    amount: 91.00
    season_starts: 11-01
    season_ends: 04-01
    assumed: {season_starts: "the heating season is that of the winter rates, as §8.03 is not in the excerpt"}
total_rate: {summer: [7.62176, 6.41390], winter: [8.60471, 7.39685]}
