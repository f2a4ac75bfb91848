terms:
  source: The utility's website
  due_days: 22

calendar:
  source: "assumed: the state's public holidays"
  country: US
  subdivision: UT

late_fee:
  source: "assumed: the excerpt has no late fee"
  percent: 1

declined_payment_fee:
  source: "assumed: the excerpt has no such fee"
  amount: 20.00

auto_pay:
  source: "assumed: the excerpt has no auto-pay plan"
  notice_business_days: 3
  failures_to_remove: 2
  failure_window_months: 12
  good_months_to_return: 12
  tenders_after_removal: [cash, money_order, wire]

collections:
  source: "assumed: the excerpt has no collection rules"
  above: 25.00
  steps:
    - kind: past_due
      days_past_due: 5
      subject: Your gas bill is past due
      text: Please pay it now. If you cannot pay it all, ask us for a payment arrangement.
    - kind: discontinuance
      days_past_due: 30
      discontinue_after_days: 15
      subject: Notice of discontinuance of gas service
      text: To keep your service, pay the past-due amount or make a payment arrangement with us.
    - kind: final_notice
      days_past_due: 42
      discontinue_after_days: 3
      subject: Final notice before your gas service is discontinued
      text: To keep your service, pay the past-due amount or make a payment arrangement with us today.
