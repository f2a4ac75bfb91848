# The budget plan is not in the tariff excerpt. The divisor and the review months are from the utility's site.
eligibility:
  source: "assumed: general service, with a year of usage to estimate from"
  schedules: [GS]
  history_months: 12
enrollment:
  source: "assumed: open all year, and a plan follows a move"
year:
  source: the utility's site
  level_months: 12
  assumed: {first_month: "each plan's year starts with its first bill, and its twelfth bill settles"}
amount:
  source: "assumed: no rule was found"
  max_history_months: 36
  rounding_step: 1
reviews:
  source: the utility's site
  dates: [05-01, 11-01]
  tolerance_percent: 25
  max_change_percent: 50
  max_changes: 2
  large_percent: 100
  assumed:
    dates: the site gives the months, not the days
    tolerance_percent: no figure was found
    max_change_percent: no figure was found
    max_changes: one for each review
    large_percent: no figure was found
termination:
  source: "assumed: no rule was found"
  delinquent_cycles: 2
  grace_days: 5
