schedule: G1
name: General Service G1
effective: 2025-07-01
unit: ccf
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §705a(1) allows other lengths but gives no rule"}
charges:
  - kind: fixed
    code: customer_charge
    label: Customer Charge
    source: "assumed: the 2010 figure, as current ones were not found"
    amount: 13.50
  - kind: volumetric
    label: Service Charge
    source: "assumed: the 2010 figure, as current ones were not found"
    components:
      - {code: base_rate, label: Base Rate, rates: {all: [0.0978]}}
  - {kind: factor, code: gca, label: Gas Cost Adjustment, source: §708}
  - {kind: percent, code: rcc, label: Regulatory Cost Charge, percent: 0.130, source: "energymanager.ai, a secondary source"}
