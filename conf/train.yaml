defaults:
  - common
  - scoring
  - model: hybrid
  - _self_
