# Made-up service territories for the demo. Every figure here is assumed, and none is a tariff's.
# mean and swing: the year's mean temperature and its seasonal amplitude, in degrees F.
# A kind's share is out of 40 accounts; its load is relative to a house's.
enbridge-utah:
  prefix: UT
  town: Sample Valley, UT
  mean: 54
  swing: 25
  kinds:
    - {schedule: GS, share: 35, load: 1, terms: {bsf_category: "1"}}
    - {schedule: GS, share: 5, load: 9, service_class: commercial, terms: {bsf_category: "2"}}
enstar:
  prefix: AK
  town: Sample Inlet, AK
  mean: 38
  swing: 21
  kinds:
    - {schedule: G1, share: 32, load: 1}
    - {schedule: G2, share: 5, load: 3}
    - {schedule: G3, share: 2, load: 12, service_class: commercial}
    - {schedule: G4, share: 1, load: 70, service_class: commercial}
