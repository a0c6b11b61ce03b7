"""The closed-loop circulation and the Windkessel, built from svZeroDSolver's blocks."""

import numpy as np
import svzerod

_SHUT = 1e4  # a closed valve's resistance, mmHg·s/mL; at 1e7 its Newton iteration fails


def _vessel(number, name, **values):
    return {
        "vessel_id": number,
        "vessel_name": name,
        "vessel_length": 1.0,
        "zero_d_element_type": "BloodVessel",
        "zero_d_element_values": values,
    }


def _valve(name, resistance, upstream, downstream):
    params = {"Rmin": resistance, "Rmax": _SHUT, "upstream_block": upstream, "downstream_block": downstream}
    return {"type": "PiecewiseValve", "name": name, "params": params}


def _solve(model, beats, steps, **settings):
    settings |= {"number_of_cardiac_cycles": beats, "number_of_time_pts_per_cardiac_cycle": steps + 1}
    solver = svzerod.Solver(model | {"simulation_parameters": settings | {"output_variable_based": True}})
    solver.run()
    return lambda name: np.asarray(solver.get_single_result(name))[:-1]


def svzerod_recipe(p, beats=10, steps=1000):
    """Aortic pressure over the last beat, for one person's parameters.

    Its chamber has no outside pressure, so every pressure is solved 4 mmHg higher, which is the same.
    """
    a1 = 0.708 * p["t_peak"]
    hill = {"type": "two_hill", "t_shift": 0.0, "tau_1": a1, "tau_2": 1.677 * a1, "m1": 1.32, "m2": 21.9}
    elastance = {"Emax": p["e_max"] - p["e_min"], "Epass": p["e_min"], "Vrest": 0.0}
    venous = (p["v_tot"] - 100 - 100 * p["c_ao"]) / p["c_sv"] + 4
    model = {
        "boundary_conditions": [],
        "chambers": [
            {"type": "LinearElastanceChamber", "name": "lv", "values": elastance, "activation_function": hill}
        ],
        "valves": [_valve("mitral", p["r_mv"], "veins", "lv"), _valve("aortic", p["z_ao"], "lv", "arteries")],
        "vessels": [
            _vessel(0, "arteries", R_poiseuille=0.0, C=p["c_ao"]),
            _vessel(1, "veins", R_poiseuille=p["r_sys"], C=p["c_sv"]),
        ],
        "junctions": [
            {
                "junction_name": "J",
                "junction_type": "NORMAL_JUNCTION",
                "inlet_vessels": [0],
                "outlet_vessels": [1],
            }
        ],
        "initial_condition": {
            "Vc:lv": 100.0,
            **dict.fromkeys(["pressure:mitral:lv", "pressure:lv:aortic"], 100 * p["e_min"]),
            **dict.fromkeys(["pressure:aortic:arteries", "pressure:arteries:J", "pressure:J:veins"], 104.0),
            **dict.fromkeys(["flow:arteries:J", "flow:J:veins"], (104 - venous) / p["r_sys"]),
            "pressure:veins:mitral": venous,
        },
    }
    result = _solve(model, beats, steps, cardiac_period=p["period"], steady_initial=False)
    return np.maximum(result("pressure:lv:aortic"), result("pressure:aortic:arteries")) - 4


def svzerod_windkessel(flow, period, r_sys, c_ao, z_ao, beats=25):
    """The inlet pressure of a three-element Windkessel over the last beat, at the flow's samples."""
    inflow = {"t": np.linspace(0, period, len(flow) + 1).tolist(), "Q": [*flow.tolist(), float(flow[0])]}
    model = {
        "boundary_conditions": [
            {"bc_name": "IN", "bc_type": "FLOW", "bc_values": inflow},
            {
                "bc_name": "OUT",
                "bc_type": "RCR",
                "bc_values": {"Rp": z_ao, "C": c_ao, "Rd": r_sys, "Pd": 0.0},
            },
        ],
        "vessels": [
            _vessel(0, "root", R_poiseuille=0.0) | {"boundary_conditions": {"inlet": "IN", "outlet": "OUT"}}
        ],
        "junctions": [],
    }
    return _solve(model, beats, len(flow))("pressure:IN:root")
