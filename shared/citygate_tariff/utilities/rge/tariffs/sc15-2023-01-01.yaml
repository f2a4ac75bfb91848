schedule: SC15
name: Interruptible Sales Service
effective: 2023-01-01
unit: therm
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: the excerpt gives no rule for short or long periods"}
charges:
  - kind: fixed
    code: customer_charge
    label: Customer Charge
    source: "assumed: the excerpt gives no rates"
    amount: 1200.00
  - kind: volumetric
    label: Delivery Charge
    source: "assumed: the excerpt gives no rates"
    components:
      - {code: delivery, label: Delivery, rates: {all: [0.03000]}}
  - kind: volumetric
    label: Gas Supply Charge
    source: "assumed: the figure of SC1"
    components:
      - {code: supply, label: Gas supply, rates: {all: [0.402047]}}
  - kind: fixed
    code: bill_issuance
    label: Bill Issuance Charge
    source: "assumed: the figure of SC1"
    amount: 0.99
