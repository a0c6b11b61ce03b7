defaults:
  - no_logs
  - _self_

out: null          # folder for the results; default: a new one under outputs/
overwrite: false   # replace an earlier result in `out`
seed: 0
