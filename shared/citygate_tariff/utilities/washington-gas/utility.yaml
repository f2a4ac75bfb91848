name: Washington Gas
time_zone: America/New_York
billing_unit: therm
