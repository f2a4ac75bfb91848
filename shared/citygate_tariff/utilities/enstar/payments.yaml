terms:
  source: §705c(3)
  due_days: 25
  assumed: {due_days: "the tariff gives the day a bill is past due; it is also printed as the due date"}
