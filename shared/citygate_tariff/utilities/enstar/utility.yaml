name: ENSTAR Natural Gas Company
time_zone: America/Anchorage
billing_unit: ccf
