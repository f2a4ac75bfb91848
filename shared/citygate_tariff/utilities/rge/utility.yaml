name: Rochester Gas and Electric
time_zone: America/New_York
billing_unit: therm
