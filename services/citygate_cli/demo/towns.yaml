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
# In the towns below, the first accounts cover each class that a gas-cost mechanism tells apart.
wa-rule19:
  prefix: WA
  town: Sample Sound, WA
  mean: 53
  swing: 13
  kinds:
    - {schedule: RS, share: 2, load: 1}
    - {schedule: CS, share: 1, load: 6, service_class: commercial}
    - {schedule: IS, share: 1, load: 40, service_class: industrial}
    - {schedule: RS, share: 33, load: 1}
    - {schedule: CS, share: 3, load: 6, service_class: commercial}
rge:
  prefix: NY
  town: Sample Falls, NY
  mean: 49
  swing: 23
  kinds:
    - {schedule: SC1, share: 2, load: 1}
    - {schedule: SC15, share: 1, load: 25, service_class: industrial}
    - {schedule: SC3, share: 1, load: 20, service_class: commercial}
    - {schedule: SC5, share: 1, load: 4, service_class: commercial}
    - {schedule: SC7, share: 1, load: 15, service_class: industrial}
    - {schedule: SC16, share: 1, load: 30, service_class: industrial}
    - {schedule: SC1, share: 33, load: 1}
washington-gas:
  prefix: MD
  town: Sample Heights, MD
  mean: 58
  swing: 21
  kinds:
    - {schedule: "1", share: 2, load: 1}
    - {schedule: 1A, share: 1, load: 1}
    - {schedule: "2", share: 1, load: 8, service_class: commercial}
    - {schedule: "3", share: 1, load: 20, service_class: commercial}
    - {schedule: 1A, share: 1, load: 1, terms: {company_capacity: "yes"}}
    - {schedule: 2A, share: 1, load: 8, service_class: commercial}
    - {schedule: 3A, share: 1, load: 20, service_class: commercial}
    - {schedule: "1", share: 30, load: 1}
    - {schedule: 1A, share: 2, load: 1}
