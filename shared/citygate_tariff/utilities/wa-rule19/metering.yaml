estimation:
  source: WAC 480-90-178
  max_in_a_row: 4
