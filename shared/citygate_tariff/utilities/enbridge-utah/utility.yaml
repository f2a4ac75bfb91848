name: Enbridge Gas Utah
time_zone: America/Denver
billing_unit: dth
