defaults:
  - common
  - recording
  - _self_

data: null     # a recording, a folder of them, or a visits table with a `recording` column
columns: null  # columns of a visits table that are not found by name, as in {recording:'File'}
origin: null   # for the figures: measured, simulated_by_others or simulated_by_us
