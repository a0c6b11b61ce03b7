defaults:
  - no_logs
  - _self_

port: 5000  # on 127.0.0.1
