schedule: G4
name: General Service G4
effective: 2024-01-01
unit: ccf
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §705a(1) allows other lengths but gives no rule"}
charges:
  - kind: fixed
    code: customer_charge
    label: Customer Charge
    source: "assumed: the July 2025 figure, as earlier ones were not found"
    amount: 662.75
  - kind: volumetric
    label: Service Charge
    source: "assumed: the July 2025 figure, as earlier ones were not found"
    components:
      - {code: base_rate, label: Base Rate, rates: {all: [0.08108]}}
  - {kind: factor, code: gca, label: Gas Cost Adjustment, source: §708}
