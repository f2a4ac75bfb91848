terms:
  source: The utility's website
  due_days: 22
