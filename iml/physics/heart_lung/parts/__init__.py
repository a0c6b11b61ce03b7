"""The parts of a CircAdapt-style circulation (Arts, Lumens, Walmsley and van Osta), one a file.

Units are SI, except sarcomere lengths (µm). A part is a NumPy record, which holds its constants and its
state, and a few functions of scalars that work in plain Python as well as in the compiled loop.
"""

import numpy as np

BLOOD_DENSITY = 1050.0  # kg/m³


def record(fields: str) -> np.dtype:
    """A record type with these float fields."""
    return np.dtype([(name, float) for name in fields.split()], align=True)
