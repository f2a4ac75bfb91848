terms:
  source: "assumed: the excerpt has no payment terms"
  due_days: 20
