schedule: "2A"
name: Commercial Delivery Service
effective: 2023-01-01
unit: therm
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: the excerpt gives no rule for short or long periods"}
terms:
  company_capacity: {label: "Uses the Company's pipeline capacity", choices: ["yes", "no"], default: "no"}
charges:
  - kind: fixed
    code: customer_charge
    label: System Charge
    source: "assumed: the excerpt gives no rates"
    applies_by: read_date
    amount: 21.50
  - kind: volumetric
    label: Distribution Charge
    source: "assumed: the excerpt gives no rates"
    applies_by: read_date
    components:
      - {code: delivery, label: Distribution, rates: {all: [0.3900]}}
  - kind: factor
    code: gsra_current
    label: Distribution Charge
    name: GSRA current factor
    source: General Service Provision 26, II.C
    required: false
  - kind: factor
    code: gsra_reconciliation
    label: Distribution Charge
    name: GSRA reconciliation factor
    source: General Service Provision 26, II.C
    required: false
