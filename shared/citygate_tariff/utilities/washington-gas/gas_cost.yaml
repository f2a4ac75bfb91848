gsra:
  name: Gas Supply Realignment Adjustment
  source: General Service Provision 26
  assumed:
    revenue_tax_percent: the provision gives no rate
    allocator: the provision assigns costs by class; this shares out an invoice that names none
  unit: therm
  places: 4
  notice_days: 10
  annual_month: 12
  year_end_month: 8
  classes:
    residential: ["1", 1A]
    commercial: ["2", 2A]
    apartment: ["3", 3A]
  current_component: gsra_current
  reconciliation_component: gsra_reconciliation
  revenue_tax_percent: 2
  allocator: capacity
  cap:
    source: General Service Provision 26, III.C
    assumed:
      rate: read as a cap on the grossed-up current factor alone
    customer_class: residential
    rate: 0.0073
    sales_schedules: ["1"]
    delivery_schedules: [1A]
    company_capacity_terms: {company_capacity: "yes"}
  typical_bills:
    - {label: Residential sales, schedule: "1", usage: 70, source: "assumed: a round figure"}
    - {label: Residential delivery, schedule: 1A, usage: 70, source: "assumed: a round figure"}
    - {label: Commercial sales, schedule: "2", usage: 500, source: "assumed: a round figure"}
