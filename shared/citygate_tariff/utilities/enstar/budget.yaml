# The Budget Billing Plan, §705e.
eligibility:
  source: §705e(2)
  schedules: [G1, G2, G3]
  history_months: 12
  reviewed_transfer: true
enrollment:
  source: §705e(3) and (6)
  opens: 05-01
  closes: 07-31
  new_customers: true
  movers: true
year:
  source: §705e(1)
  first_month: 8
  level_months: 11
  other_years:
    - source: §705e(4)(e)
      first: 2017-07
      last: 2018-07
      assumed: {first: "the tariff adds a month and ends the year in July 2018, but does not say when it began"}
amount:
  source: §705e(4)(a)
  max_history_months: 36
  rounding_step: 1
reviews:
  source: "assumed: §705e(4)(c) calls for periodic reviews, but gives no dates or limits"
  dates: [02-01, 05-01]
  tolerance_percent: 25
  max_change_percent: 50
  max_changes: 2
  large_percent: 100
offer:
  source: §705e(4)(b)(i)
  above_percent: 75
  months: 3
termination:
  source: §705e(7)
  delinquent_cycles: 2
  grace_days: 5
  wait_for_enrollment: true
  assumed: {grace_days: time for a payment received before a long weekend to be posted}
