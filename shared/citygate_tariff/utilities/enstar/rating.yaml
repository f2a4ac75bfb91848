make_up:
  source: §705a(2)
  limit_months: 6
  late_after_days: 35
  assumed: {late_after_days: "the text does not say when a bill is late, so this is the longest regular month"}
