out: s/0
overwrite: false
seed: 0
description: toy
_target_: tests.cli.toy.square
x: 1
data: null
pause: 0
