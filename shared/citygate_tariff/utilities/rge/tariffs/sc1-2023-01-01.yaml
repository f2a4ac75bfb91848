schedule: SC1
name: General Service
effective: 2023-01-01
unit: therm
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: the excerpt gives no rule for short or long periods"}
charges:
  - kind: fixed
    code: customer_charge
    label: Customer Charge
    source: "assumed: the early 2025 figure, from switchbox-data/rate-design-platform, a secondary source"
    amount: 20.30
  - kind: volumetric
    label: Delivery Charge
    source: "assumed: the early 2025 figure, from switchbox-data/rate-design-platform, a secondary source"
    blocks: [3, 100, 500, 1000]
    components:
      - {code: delivery, label: Delivery, rates: {all: [0, 0.35497, 0.33763, 0.30149, 0.12852]}}
  - kind: volumetric
    label: Revenue Decoupling Mechanism
    source: "assumed: the early 2025 figure, from switchbox-data/rate-design-platform, a secondary source"
    components:
      - {code: decoupling, label: Decoupling adjustment, rates: {all: [-0.003855]}}
  - kind: factor
    code: non_firm
    label: Revenue Decoupling Mechanism
    name: Non-Firm Revenue Adjustment
    source: General Information §20.4
    required: false
  - kind: volumetric
    label: Transition Charge
    source: "assumed: the excerpt gives no rates"
    components:
      - {code: transition, label: Transition charge, rates: {all: [0.001000]}}
  - kind: factor
    code: lpco
    label: Transition Charge
    name: LPCO Surcharge
    source: General Information §21.4
    required: false
  - kind: volumetric
    label: Gas Supply Charge
    source: "assumed: the early 2025 figure, from switchbox-data/rate-design-platform, a secondary source"
    components:
      - {code: supply, label: Gas supply, rates: {all: [0.402047]}}
  - kind: fixed
    code: bill_issuance
    label: Bill Issuance Charge
    source: "assumed: the early 2025 figure, from switchbox-data/rate-design-platform, a secondary source"
    amount: 0.99
