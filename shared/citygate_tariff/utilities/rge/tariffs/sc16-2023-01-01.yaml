schedule: SC16
name: Interruptible Transportation Service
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
  - kind: fixed
    code: bill_issuance
    label: Bill Issuance Charge
    source: "assumed: the figure of SC1"
    amount: 0.99
