terms:
  source: §705c(3)
  due_days: 25
  assumed: {due_days: "the tariff gives the day a bill is past due; it is also printed as the due date"}

calendar:
  source: "assumed: the tariff does not list the Company's holidays, so these are Alaska's"
  country: US
  subdivision: AK

late_fee:
  source: "assumed: §408a(1) is not in the excerpt"
  percent: 1.5

declined_payment_fee:
  source: §705c(4); the amount is from the utility's website, about 2008
  amount: 25.00
  assumed: {amount: "§2501 is not in the excerpt"}

refunds:
  source: §705e(4)(b), §705e(7)(c), §705f(2) and §705f(3)
  within_days: 25
  hold_days: 10
  assumed: {hold_days: "the tariff is silent"}

auto_pay:
  source: §705d
  notice_business_days: 3
  failures_to_remove: 2
  failure_window_months: 12
  good_months_to_return: 12
  tenders_after_removal: [cash, money_order, wire]
  cards_by_web_only: true
  assumed: {tenders_after_removal: "the tariff names cash, and leaves the others to the Company"}

bank_drafts:
  source: §705d(6), by which a declined draft is paid by check or cash
  prenote: true
  automatic_retries: 0
  assumed: {prenote: "the tariff is silent"}

pre_pay:
  source: §705f
  credit: 25.00
  months: 12
  bills_to_keep_credit: 9
  election_days: 30
  assumed: {election_days: "the tariff is silent"}

arrangements:
  source: "assumed: §408 is not in the excerpt"
  max_months: 12

collections:
  source: "assumed: §706 requires notice, but its timing is in §408, which is not in the excerpt"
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
