schedule: SC7
name: Firm Delivery Service
effective: 2023-01-01
unit: therm
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: the excerpt gives no rule for short or long periods"}
charges:
  - kind: fixed
    code: customer_charge
    label: Customer Charge
    source: "assumed: the excerpt gives no rates"
    amount: 150.00
  - kind: volumetric
    label: Delivery Charge
    source: "assumed: the excerpt gives no rates"
    components:
      - {code: delivery, label: Delivery, rates: {all: [0.09000]}}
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
  - kind: fixed
    code: bill_issuance
    label: Bill Issuance Charge
    source: "assumed: the figure of SC1"
    amount: 0.99
