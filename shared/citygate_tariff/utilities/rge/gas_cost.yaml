non_firm:
  name: Non-Firm Revenue Adjustment
  source: P.S.C. No. 16, General Information 20
  assumed:
    places: six, as in the published LPCO figure
    annual_month: the rule says only "annually"
  unit: therm
  places: 6
  notice_days: 30
  annual_month: 5
  classes: {SC1: [SC1], SC3: [SC3], SC5: [SC5]}
  component: non_firm
  interruptible_schedules: [SC15, SC16]
  revenue_components: [customer_charge, delivery]
  interest:
    source: General Information 20.3.b
    assumed:
      base: the rule names the rate and not the method
      compounding: the rule names the rate and not the method
      monthly_factor: the rule names the rate and not the method
    series: deposit
    base: average
    compounding: monthly
    monthly_factor: twelfths
  typical_bills:
    - {label: Residential, schedule: SC1, usage: 80, source: "assumed: a round figure"}
lpco:
  name: Late Payment Charge and Other Waived Fees Surcharge
  source: P.S.C. No. 16, General Information 21
  assumed:
    places: six, as in the published figure
    annual_month: the published figure ran to the end of April
  unit: therm
  places: 6
  notice_days: 3
  annual_month: 5
  classes: {SC1: [SC1], SC3: [SC3], SC5: [SC5], SC7: [SC7]}
  component: lpco
  allocator: uncollectible
  interest:
    source: General Information 21.2 and 21.3
    assumed:
      base: the rule names the rate and not the method
      compounding: the rule names the rate and not the method
      monthly_factor: the rule names the rate and not the method
    series: cost_of_capital
    base: average
    compounding: monthly
    monthly_factor: twelfths
  typical_bills:
    - {label: Residential, schedule: SC1, usage: 80, source: "assumed: a round figure"}
