schedule: "1"
name: Residential Sales Service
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
    amount: 11.85
  - kind: volumetric
    label: Distribution Charge
    source: "assumed: the excerpt gives no rates"
    applies_by: read_date
    components:
      - {code: delivery, label: Distribution, rates: {all: [0.4600]}}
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
  - kind: volumetric
    label: Purchased Gas Charge
    source: "assumed: General Service Provision 16 is not in the excerpt"
    applies_by: read_date
    components:
      - {code: purchased_gas, label: Purchased gas, rates: {all: [0.5500]}}
