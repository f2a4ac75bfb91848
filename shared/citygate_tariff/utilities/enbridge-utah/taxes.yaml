# §10.01 and §10.02 are not in the excerpt. The city is made up, and shows how to state a real one.
utah:
  name: Utah
  taxes:
    - code: federal_excise
      label: Federal Excise Tax
      source: "assumed: §2.04(2) gives no rate; 18.3 cents a gasoline gallon equivalent, taken as 0.12667 Dth"
      per_unit: 1.44470
      unit: dth
      schedules: [NGV]
    - code: state_sales_tax
      label: State Sales Tax
      source: Utah Code 59-12-103
      percent: 2
      classes: [residential]
      except_schedules: [NGV]
      also_on: [franchise_fee]
      assumed: {also_on: "a franchise fee is part of the price, and so is taxed"}
    - code: state_sales_tax
      label: State Sales Tax
      source: "assumed: the general state rate, for gas that is not residential"
      percent: 4.85
      classes: [commercial, industrial]
      except_schedules: [NGV]
      also_on: [franchise_fee]
    - code: state_sales_tax
      label: State Sales Tax
      source: "assumed: the general state rate, for vehicle fuel (§2.04(2))"
      percent: 4.85
      schedules: [NGV]
sample-city:
  name: Sample City
  within: utah
  taxes:
    - code: franchise_fee
      label: Franchise Fee
      source: "assumed: a made-up city"
      percent: 2
      except_schedules: [NGV]
    - code: municipal_energy_tax
      label: Municipal Energy Tax
      source: Utah Code 10-1-305
      percent: 6
      less: [franchise_fee]
      except_schedules: [NGV]
      assumed: {percent: "a made-up city, at the most that the law allows"}
    - code: local_sales_tax
      label: Local Sales Tax
      source: "assumed: a made-up city"
      percent: 1.25
      also_on: [franchise_fee]
      except_schedules: [NGV]
