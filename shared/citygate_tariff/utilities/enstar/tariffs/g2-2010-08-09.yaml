schedule: G2
name: General Service G2
effective: 2010-08-09
unit: ccf
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: §705a(1) allows other lengths but gives no rule"}
charges:
  - kind: fixed
    code: customer_charge
    label: Customer Charge
    source: Regulatory Commission of Alaska notice
    amount: 29.00
  - kind: volumetric
    label: Service Charge
    source: Regulatory Commission of Alaska notice
    components:
      - {code: base_rate, label: Base Rate, rates: {all: [0.0966]}}
  - {kind: factor, code: gca, label: Gas Cost Adjustment, source: §708}
