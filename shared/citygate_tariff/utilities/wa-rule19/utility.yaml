name: Washington State Rule 19 utility
time_zone: America/Los_Angeles
billing_unit: therm
