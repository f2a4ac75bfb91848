schedule: RS
name: Residential Sales Service
effective: 2023-01-01
unit: therm
month: {min_days: 25, max_days: 35, days: 30, source: "assumed: the excerpt gives no rule for short or long periods"}
charges:
  - kind: fixed
    code: customer_charge
    label: Basic Charge
    source: "assumed: the excerpt gives no rates"
    amount: 9.50
    whole_month: true  # WAC 480-90-178
  - kind: volumetric
    label: Delivery Charge
    source: "assumed: the excerpt gives no rates"
    components:
      - {code: delivery, label: Delivery, rates: {all: [0.42000]}}
  - kind: factor
    code: pga_commodity
    label: Cost of Gas
    name: Commodity cost
    source: Rule 19, revisions to base rates
    required: false
  - kind: factor
    code: pga_demand
    label: Cost of Gas
    name: Demand cost
    source: Rule 19, revisions to base rates
    required: false
  - kind: factor
    code: pga_commodity_amortization
    label: Gas Cost Amortization
    name: Commodity amortization
    source: Rule 19, deferrals, item 7
    required: false
  - kind: factor
    code: pga_demand_amortization
    label: Gas Cost Amortization
    name: Demand amortization
    source: Rule 19, deferrals, item 7
    required: false
