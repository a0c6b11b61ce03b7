defaults:
  - common
  - _self_
  - experiments: ???
