"""Stage 5 of the monitor: the switching Kalman filters of de Vries 2018. Units: mmHg, mL, s.

    C_a·dp_a/dt  = g·(p_lv − p_a) + q_pump − q_a          g = 1/R_av while the valve is open, else 0
    L_a·dq_a/dt  = p_a − R_a·q_a − p_ss
    C_s·dp_ss/dt = q_a − (p_ss − p_lv)/R_s

The state is `(p_a, q_a, p_ss, g)`, stepped by Euler's method each millisecond; `p_a` is observed. With
the valve closed, `g` and its variance are zero, and the extended filter is the plain one of three states.
"""

import numpy as np

from iml.base.arrays import Floats
from iml.base.compiled import kernel

R_AV, R_S = 0.00375, 1.11
STEP = 1e-3
NOISE_CLOSED = (7.34e-7, 0.71, 4.1e-3)
NOISE_OPEN = (1.92, 1.2e-2, 4.2e-6)
MEASUREMENT_VARIANCE = 0.34


def start() -> tuple[Floats, Floats]:
    """The first state `(4,)` and its covariance `(4, 4)`."""
    return np.array([110.0, 0.0, 110.0, 0.0]), np.eye(4)


@kernel()
def filter_beat(
    state: Floats,
    covariance: Floats,
    ventricle: Floats,
    pump_flow: Floats,
    aorta: Floats,
    opening: int,
    arteries: tuple[float, float, float, float],
    anchored: bool,
) -> Floats:
    """`q_a` over one cycle, `(samples,)`, with the valve open from sample `opening` to the end.

    `arteries` is `(C_a, R_a, L_a, C_s)`. `state` and `covariance` are updated in place, and pass to the
    next cycle. The observation changes source as the valve opens, and so jumps by the error of the
    pump's model. If `anchored`, both pressures jump with it, so that the error is not read as flow.
    """
    c_a, r_a, l_a, c_s = arteries
    x, p = state, covariance
    jacobian, product, gain = np.zeros((4, 4)), np.empty((4, 4)), np.empty(4)
    jacobian[0, 1], jacobian[3, 3] = -STEP / c_a, 1.0
    jacobian[1, 0], jacobian[1, 1], jacobian[1, 2] = STEP / l_a, 1 - STEP * r_a / l_a, -STEP / l_a
    jacobian[2, 1], jacobian[2, 2] = STEP / c_s, 1 - STEP / (R_S * c_s)
    flow = np.empty(len(aorta))
    for n in range(len(aorta)):
        is_open = n >= opening
        if n == 0 or n == opening:
            for i in range(4):
                p[3, i] = p[i, 3] = 0.0
            x[3], p[3, 3] = (1 / R_AV, 1.0) if is_open else (0.0, 0.0)
            if anchored:
                x[0], x[2] = aorta[n], x[2] + aorta[n] - x[0]

        p_a, q_a, p_ss, g = x[0], x[1], x[2], x[3]
        x[0] += STEP * (g * (ventricle[n] - p_a) + pump_flow[n] - q_a) / c_a
        x[1] += STEP * (p_a - r_a * q_a - p_ss) / l_a
        x[2] += STEP * (q_a - (p_ss - ventricle[n]) / R_S) / c_s
        jacobian[0, 0], jacobian[0, 3] = 1 - STEP * g / c_a, STEP * (ventricle[n] - p_a) / c_a
        _times_transposed(jacobian, p, product)
        _times_transposed(product, jacobian, p)
        for i in range(3):
            p[i, i] += NOISE_OPEN[i] if is_open else NOISE_CLOSED[i]

        innovation, variance = aorta[n] - x[0], p[0, 0] + MEASUREMENT_VARIANCE
        for i in range(4):
            gain[i] = p[i, 0] / variance
        for i in range(4):
            x[i] += gain[i] * innovation
            for j in range(i + 1):
                p[i, j] = p[j, i] = p[i, j] - gain[i] * gain[j] * variance
        flow[n] = x[1]
    return flow


@kernel()
def _times_transposed(a: Floats, b: Floats, out: Floats) -> None:
    for i in range(4):
        for j in range(4):
            out[i, j] = a[i, 0] * b[j, 0] + a[i, 1] * b[j, 1] + a[i, 2] * b[j, 2] + a[i, 3] * b[j, 3]
