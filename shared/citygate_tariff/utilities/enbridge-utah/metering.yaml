daily:
  source: "assumed: the sheets use the peak winter day, but §11, which defines it, is not in the excerpt"
  schedules: [FS, IS, TBF, TSS, TSM, TSL]
  winter_months: [11, 12, 1, 2, 3]
  peak_months: 12
pressure:
  source: "assumed: the air pressure of a valley at 4,300 feet"
  atmospheric_psia: 12.6
  base_psia: 14.73
  standard_psig: 0.25
