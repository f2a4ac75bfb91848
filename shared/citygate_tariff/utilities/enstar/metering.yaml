estimation:
  source: "§703, §705b"
  max_months_between_reads: 4
  read_window_days: 2
  default_cubic_feet_per_day: {residential: 400, commercial: 2500, industrial: 25000}
  assumed:
    read_window_days: the tariff does not say how near the cycle date a read must be
    default_cubic_feet_per_day: the tariff leaves the calculation to the company
pressure:
  source: "assumed: §707 asks for a proper correction factor, and gives no pressures"
  atmospheric_psia: 14.4
  base_psia: 14.65
  standard_psig: 0.25
meter_tests:
  source: "§702a, §702b"
  notice_days: 15
  deposit: 50.00
  deposit_tolerance_percent: 1
  fast_tolerance_percent: 1
  refund_months: 6
  back_billing:
    residential: {under_percent: 75, months: 3}
    commercial: {under_percent: 98, months: 3, known_period: true}
    industrial: {under_percent: 98, months: 3, known_period: true}
  minimum_adjustment: 1.00
  assumed:
    deposit: the fee schedule of §2501 was not found
    back_billing: industrial service is read as Commercial Service; the figures are the tariff's
