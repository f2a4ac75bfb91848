# The gas cost adjustment, §708.
- {code: gca, effective: 2018-07-01, rate: 7.9196, unit: mcf, source: "Regulatory Commission of Alaska notice, for 2018-19"}
- {code: gca, effective: 2019-07-01, rate: 8.5263, unit: mcf, source: Regulatory Commission of Alaska notice}
- {code: gca, effective: 2020-07-01, rate: 8.5263, unit: mcf, source: "assumed: the 2019 figure, as later ones were not found"}
- {code: gca, effective: 2025-07-01, rate: 10.1091, unit: mcf, source: "energymanager.ai, a secondary source"}
