schedule: G3
name: General Service G3
effective: 2025-07-01
unit: ccf
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §705a(1) allows other lengths but gives no rule"}
charges:
  - kind: fixed
    code: customer_charge
    label: Customer Charge
    source: "energymanager.ai, a secondary source"
    amount: 138.00
  - kind: volumetric
    label: Service Charge
    source: "energymanager.ai, a secondary source"
    components:
      - {code: base_rate, label: Base Rate, rates: {all: [0.11642]}}
  - {kind: factor, code: gca, label: Gas Cost Adjustment, source: §708}
  - {kind: percent, code: rcc, label: Regulatory Cost Charge, percent: 0.130, source: "energymanager.ai, a secondary source"}
