defaults:
  - common
  - scoring
  - model: residual
  - _self_
