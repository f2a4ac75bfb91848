# The excerpt gives no tax rates. The city is made up, and shows how to state a real one.
sample-city:
  name: Sample City
  taxes:
    - code: revenue_tax
      label: Revenue Tax Surcharge
      source: "assumed: a made-up city; the gross-up is from switchbox-data/rate-design-platform, a secondary source"
      percent: 3
      gross_up: true
    - code: sales_tax
      label: Sales Tax
      source: "assumed: a made-up city"
      percent: 4
      also_on: [revenue_tax]
      classes: [commercial, industrial]
