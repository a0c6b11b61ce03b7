"""A pressure curve as a shape between 0 and 1, stretched over its DBP and SBP."""

import numpy as np

from iml.base.arrays import Floats


def envelope_of(curves: Floats) -> Floats:
    """`(rows, 2)`: the minimum and maximum of each `(rows, samples)` curve."""
    return np.column_stack([curves.min(axis=1), curves.max(axis=1)])


def mean_shape(curves: Floats) -> Floats:
    """`(samples,)`: the mean of the curves once each runs from 0 to 1, itself running from 0 to 1."""
    low, high = envelope_of(curves).T
    mean = np.mean((curves - low[:, None]) / np.maximum(high - low, 1e-9)[:, None], axis=0)
    return (mean - mean.min()) / max(np.ptp(mean), 1e-9)


def stretch(shape: Floats, envelope: Floats) -> Floats:
    """`(rows, samples)`: the shape with each row's `(DBP, SBP)` as its extremes."""
    return envelope[:, :1] + shape * (envelope[:, 1:] - envelope[:, :1])
