from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.scipy_recipe import scipy_recipe
from iml.base.errors import InputError
from iml.physics import Parameters, simulate
from iml.physics.activation import activation
from iml.physics.parameters import NAMES, NOMINAL

REFERENCE = pd.read_csv(Path(__file__).with_name("reference.csv"))
VARIANTS = [(loop, outflow) for loop in ("closed", "open") for outflow in ("arterial", "aortic")]


def people(seed, size):
    """Each parameter within a factor of 1.5 of nominal, with the contraction inside the beat."""
    rng = np.random.default_rng(seed)
    values = {name: value * 1.5 ** rng.uniform(-1, 1, size) for name, value in NOMINAL.items()}
    return Parameters(**values | {"t_peak": values["period"] * rng.uniform(0.25, 0.45, size)})


@pytest.mark.parametrize(("loop", "outflow"), list(REFERENCE.groupby(["loop", "outflow"]).groups))
def test_every_reference_row_is_matched_at_default_settings(loop, outflow):
    rows = REFERENCE[(REFERENCE["loop"] == loop) & (REFERENCE["outflow"] == outflow)]
    beat = simulate(Parameters(**rows[list(NAMES[:10])]), loop, outflow)
    assert len(rows) and beat.converged.all()
    for name in ("sbp", "dbp", "map", "sv", "edv", "mvp"):
        assert getattr(beat, name) == pytest.approx(rows[name].to_numpy(), abs=0.1), name
    assert np.abs(beat.pressure - rows.filter(regex=r"^p_\d\d").to_numpy()).max() < 0.5


@pytest.mark.parametrize(("loop", "outflow"), VARIANTS)
def test_a_person_outside_the_reference_table_matches_scipy(loop, outflow):
    person = NOMINAL | {"e_max": 3.9, "z_ao": 0.006, "c_ao": 0.7, "r_sys": 1.3, "period": 0.6, "t_peak": 0.24}
    pressure = scipy_recipe(person, loop, outflow, beats=20, points=4000)
    beat = simulate(Parameters(**person), loop, outflow)
    found = [beat.sbp[0], beat.dbp[0], beat.map[0]]
    assert found == pytest.approx([pressure.max(), pressure.min(), pressure.mean()], abs=0.1)


@given(st.integers(0, 10_000))
def test_volume_is_conserved(seed):
    p = people(seed, 8)
    beat = simulate(p, samples=4000, ventricle=True)
    # The mean flow through the resistance is the cardiac output, which gives the mean arterial pressure.
    arterial = beat.mvp + p.r_sys * beat.sv / p.period
    total = beat.lv_volume.mean(axis=1) + p.c_ao * arterial + p.c_sv * beat.mvp
    assert total == pytest.approx(p.v_tot, rel=1e-3)
    assert beat.flow.mean(axis=1) * p.period == pytest.approx(beat.sv, rel=3e-3)


def test_the_error_falls_with_the_square_of_the_step():
    p = people(0, 64)
    exact = simulate(p, steps=8192, tolerance=1e-7)
    steps = [64, 128, 256, 512]
    errors = [np.abs(simulate(p, steps=n, tolerance=1e-7).map - exact.map).mean() for n in steps]
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(2, abs=0.35)


@given(st.integers(0, 10_000), st.floats(0.5, 2))
def test_a_larger_body_of_the_same_proportions_has_the_same_pressures(seed, size):
    p = people(seed, 4)
    larger = p.replace(
        **{name: getattr(p, name) * size for name in ("c_ao", "c_sv", "v_tot")},
        **{name: getattr(p, name) / size for name in ("e_max", "e_min", "r_sys", "z_ao", "r_mv")},
    )
    one, other = simulate(p), simulate(larger)
    assert other.pressure == pytest.approx(one.pressure, abs=0.02)
    assert other.sv == pytest.approx(size * one.sv, rel=1e-3)


def test_stroke_work_is_the_area_of_the_loop():
    beat = simulate(people(1, 10), samples=2000, ventricle=True)
    change = np.roll(beat.lv_volume, -1, axis=1) - np.roll(beat.lv_volume, 1, axis=1)
    assert beat.stroke_work == pytest.approx(-(beat.lv_pressure * change).sum(axis=1) / 2, rel=5e-3)


def test_nobody_depends_on_their_batch_mates_or_on_the_threads():
    p = people(2, 700)
    together = simulate(p)
    for person in (0, 33, 699):
        assert np.array_equal(simulate(p[person]).pressure[0], together.pressure[person])
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert np.array_equal(simulate(p[::-1]).pressure[::-1], together.pressure)
    finally:
        numba.set_num_threads(before)


@pytest.mark.parametrize("impossible", [{"c_ao": -1}, {"r_sys": np.nan}, {"period": 0}, {"e_min": 9.0}])
def test_a_failed_person_leaves_the_others_unchanged(impossible):
    ((name, value),) = impossible.items()
    p = people(3, 10)
    beat = simulate(p.replace(**{name: np.where(np.arange(10) == 3, value, getattr(p, name))}))
    assert name in beat.status[3] and not beat.converged[3] and np.isnan(beat.sbp[3])
    others = np.arange(10) != 3
    assert np.array_equal(beat.pressure[others], simulate(p[others]).pressure)


def test_a_slow_circuit_with_too_few_beats_is_flagged():
    slow = Parameters(c_ao=4, r_sys=1.5)
    cut = simulate(slow, max_beats=1)
    assert not cut.converged[0] and "max_beats" in cut.status[0]
    assert simulate(slow).converged[0]


def test_a_contraction_that_outlasts_the_beat_is_refused_by_name():
    beat = simulate(Parameters(period=60 / 180, t_peak=[0.30, 0.15]))
    assert list(beat.converged) == [False, True]
    assert "t_peak" in beat.status[0]


def test_the_open_loop_ignores_the_veins():
    beat = simulate(Parameters(c_sv=[5, 30, np.nan], v_tot=[100, 900, np.nan]), loop="open")
    assert np.ptp(beat.pressure, axis=0).max() == 0
    assert beat.mvp == pytest.approx(6)


@given(st.floats(0.15, 0.45), st.floats(0.6, 4), st.floats(8, 40))
def test_the_activation_peaks_at_one_at_t_peak(t_peak, n_rise, n_fall):
    time = np.linspace(0, 1, 5001)
    curve = activation(time, t_peak, n_rise, n_fall)
    assert curve.max() == pytest.approx(1, abs=2e-3)
    assert time[curve.argmax()] == pytest.approx(t_peak, rel=0.01)


def test_an_empty_batch_gives_empty_results():
    assert simulate(Parameters()[:0]).pressure.shape == (0, 100)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Parameters(rsys=1), 'Did you mean "r_sys"'),
        (lambda: Parameters(r_sys=[1, 2], c_ao=[1, 2, 3]), "r_sys has 2"),
        (lambda: Parameters(r_sys="high"), "must be a number"),
        (lambda: simulate(Parameters(), loop="half"), "closed, open"),
        (lambda: simulate(Parameters(r_sys=np.ones(10_000)), samples=100_000), "people × samples"),
    ],
)
def test_a_bad_argument_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
