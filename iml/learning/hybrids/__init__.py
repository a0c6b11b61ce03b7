"""The parts of `hybrid`, `graybox` and `pretrained`."""
