# §709 has no text in the excerpt. The city is made up, and shows how to state a real one.
sample-city:
  name: Sample City
  taxes:
    - {code: sales_tax, label: Sales Tax, percent: 3, source: "assumed: a made-up city"}
