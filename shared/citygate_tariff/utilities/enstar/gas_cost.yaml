gca:
  name: Gas Cost Adjustment
  source: §708; the trigger is from 3 AAC 52.506(f)
  assumed:
    months_between_revisions: '"not more frequently than quarterly" is read as three months between effective dates'
    places: four decimals per Mcf, as in the published factors
  unit: mcf
  places: 4
  notice_days: 0
  annual_month: 7
  classes: {sales: [G1, G2, G3, G4]}
  component: gca
  balance_month: 3
  months_between_revisions: 3
  contract_notice_days: 45
  interruption_notice_days: 30
  report_days: 15
  trigger_percent: 10
  trigger_days: 45
  typical_bills:
    - {label: Residential, schedule: G1, usage: 12, source: "assumed: a round figure"}
    - {label: Large commercial, schedule: G3, usage: 150, source: "assumed: a round figure"}
