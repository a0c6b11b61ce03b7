import numpy as np
import pandas as pd
import pytest

from iml.base.errors import InputError
from iml.data import load_study, read_study
from tests.signals import pulses
from tests.signals.pulses import flow_at, pressure_at, recording, save, times

ONE_BEAT = pulses.FIRST_FOOT + np.arange(100) * 0.008


def assert_is_the_beat(study, flow=True):
    assert study.period[0] == pytest.approx(0.8, abs=0.003)
    assert np.abs(study.pressure[0] - pressure_at(ONE_BEAT)).mean() < 0.5
    if flow:
        assert np.abs(study.flow[0] - flow_at(ONE_BEAT)).mean() < 6
        assert study.visits["stroke_volume"][0] == pytest.approx(70, rel=0.02)
    else:
        assert study.flow is None


def said(study, words):
    return any(words in note for note in study.notes)


@pytest.fixture
def pressure_file(tmp_path):
    return save(recording().iloc[:, :2], tmp_path / "ann_pressure.csv")


def test_the_same_signal_in_other_units_gives_the_same_study(tmp_path):
    other = (recording() * [1000, 1 / 7.50061683, 0.06]).set_axis(["t (ms)", "P (kPa)", "Q (L/min)"], axis=1)
    first, second = (
        load_study(save(recording(), tmp_path / "a.csv")),
        load_study(save(other, tmp_path / "b.csv")),
    )
    assert_is_the_beat(first)
    np.testing.assert_allclose(second.pressure, first.pressure, atol=1e-3)
    np.testing.assert_allclose(second.flow, first.flow, atol=1e-2)


@pytest.mark.parametrize("header", ["ABP (mmHg)", "Flow (mL/s)"])
def test_an_unknown_unit_is_refused_by_name(tmp_path, header):
    table = recording().rename(columns={header: f"{header.split()[0]} (furlongs)"})
    with pytest.raises(InputError, match='unknown unit "furlongs"'):
        load_study(save(table, tmp_path / "a.csv"))


@pytest.mark.parametrize("seconds", [12, 2.9])
def test_flow_may_come_in_another_file_at_another_rate(tmp_path, pressure_file, seconds):
    flow = save(recording(seconds, rate=200).iloc[:, [0, 2]], tmp_path / "ann_flow.csv")
    assert_is_the_beat(load_study(pressure_file, flow=flow))
    assert_is_the_beat(load_study(tmp_path))
    assert_is_the_beat(load_study(tmp_path, flow=False), flow=False)
    assert said(load_study(pressure_file), "ann_flow.csv was not read")


def test_doppler_velocity_becomes_flow(tmp_path, pressure_file):
    time = times(2.4, 200)
    velocity = -flow_at(time) / (np.pi * 2.2**2 / 4) / 100 * (1 + 0.1 * ((time - 0.3) // 0.8 - 1))
    velocity[velocity == 0] = np.random.default_rng(0).uniform(-0.03, 0.03, (velocity == 0).sum())
    doppler = save(pd.DataFrame({"time": time, "velocity (m/s)": velocity}), tmp_path / "echo.csv")
    study = load_study(pressure_file, flow=doppler, diameter=2.2)
    assert_is_the_beat(study)
    assert not study.flow[0, 40:].any() and said(study, "turned over") and said(study, "3 ejections")
    assert load_study(pressure_file, flow=doppler, stroke_volume=55).flow.mean() * 0.8 == pytest.approx(
        55, 0.01
    )
    with pytest.raises(InputError, match="diameter="):
        load_study(pressure_file, flow=doppler)


def test_a_late_pressure_is_paired_with_its_own_ejection(tmp_path):
    path = save(recording().assign(**{"Flow (mL/s)": flow_at(times() + 0.12)}), tmp_path / "a.csv")
    assert_is_the_beat(load_study(path))
    assert load_study(path, align="clock").flow[0, 0] > 300
    closing = load_study(path, align="closure").flow[0]
    assert np.flatnonzero(closing > 16)[-1] == pytest.approx(39, abs=2)  # the notch


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Coronary flow (mL/s)", flow_at(times())),
        ("LAD (mL/min)", 60 * flow_at(times())),
        ("Flow (mL/min)", flow_at(times() + 0.4)),
    ],
)
def test_coronary_flow_is_never_taken_for_aortic(tmp_path, header, values):
    table = recording().iloc[:, :2].assign(**{header: values})
    assert_is_the_beat(load_study(save(table, tmp_path / "a.csv")), flow=False)


def test_without_a_header_a_ventricles_pressure_is_not_taken_for_flow(tmp_path):
    table = recording() * [1, 1, 0.31]
    assert_is_the_beat(load_study(save(table, tmp_path / "a.csv", header=False)), flow=False)


@pytest.mark.parametrize("header", ["Tonometry (V)", "signal"])
def test_a_trace_without_units_is_scaled_to_the_cuff(tmp_path, header):
    path = save(pd.DataFrame({"time": times(), header: (pressure_at(times()) - 95) / 50}), tmp_path / "a.csv")
    study = load_study(path, sbp=120, dbp=80, representative="average")
    assert (study.pressure.min(), study.pressure.max()) == pytest.approx((80, 120))
    with pytest.raises(InputError, match="sbp= and dbp="):
        load_study(path)


def test_one_digitised_beat_is_a_recording(tmp_path):
    assert_is_the_beat(load_study(save(recording(rate=200).iloc[60:220], tmp_path / "a.csv")))


def test_a_damped_trace_states_its_fallback(tmp_path):
    table = pd.DataFrame({"time": times(), "ABP (mmHg)": 90 + 10 * np.sin(2 * np.pi * times())})
    assert said(load_study(save(table, tmp_path / "a.csv")), "no dicrotic notch")


def test_of_five_records_the_one_cut_short_is_named(tmp_path):
    for name in "abcde":
        pulses.write_wfdb(tmp_path, name)
    (tmp_path / "c.dat").write_bytes((tmp_path / "c.dat").read_bytes()[:1001])
    (tmp_path / "notes.csv").write_text("time,label\n1,start\n2,stop\n")
    study = load_study(tmp_path)
    assert study.visits["record"].tolist() == list("abde")
    assert study.left_out["record"].tolist() == ["c"] and "cut short" in study.left_out["reason"][0]
    assert said(study, "Passed over, with no pressure waveform: notes")


def test_a_studys_recordings_take_the_same_path(tmp_path):
    both = pd.concat([recording(), recording(24, sbp=150).iloc[1500:]])
    save(both, tmp_path / "raw" / "ann.csv")
    (tmp_path / "visits.csv").write_text(
        "person,recording,recording_start,recording_stop,sbp,dbp\n"
        "ann,raw/ann.csv,,12,,\nann,raw\\ann.csv,12,,,\nbo,raw/lost.csv,,,,\ncy,raw/ann.csv,,12,130,70\n"
    )
    study = read_study(tmp_path)
    assert_is_the_beat(study)
    np.testing.assert_allclose(study.pressure.max(axis=1), [120, 150, 130], atol=0.3)
    assert study.left_out[["person", "row"]].to_numpy().tolist() == [["bo", 2]]
    assert "lost.csv: no such file" in study.left_out["reason"][0]


def test_a_row_may_say_how_its_recording_is_read(tmp_path):
    save(recording().iloc[:, [1]].set_axis(["left"], axis=1).assign(right=0), tmp_path / "a.csv")
    save(recording(3).iloc[:, [0, 2]], tmp_path / "echo.csv")
    (tmp_path / "visits.csv").write_text(
        "person,recording,recording_pressure,recording_rate,recording_flow\nann,a.csv,left,125,echo.csv\n"
    )
    assert_is_the_beat(read_study(tmp_path))


def test_one_persons_cuff_reading_is_not_given_to_a_whole_folder(tmp_path):
    for name in "ab":
        save(recording(), tmp_path / f"{name}.csv")
    with pytest.raises(InputError, match="sbp= describes one recording"):
        load_study(tmp_path, sbp=130, dbp=70)


def test_a_table_of_beats_gives_its_median_readings(tmp_path):
    rows = ["0;0;20", "0;0;61", "118;79;59,5", "120;80;60,0", "190;81;62,0"]
    body = "".join(f"10:00:0{second},5;{row}\n" for second, row in enumerate(rows))
    titles = "Device 1\nAge (yrs);Height (m);Gender\n24;1,81;Female\n\n"
    (tmp_path / "a.txt").write_text(f"{titles}Time;Systolic (mmHg);Diastolic (mmHg);HR\n{body}")
    study = load_study(tmp_path / "a.txt")
    assert study.pressure is None
    assert study.visits.loc[0, ["sbp", "dbp", "heart_rate", "height", "sex"]].tolist() == [
        120,
        80,
        60,
        181,
        "F",
    ]


def test_visits_without_a_person_column_are_not_taken_for_beats(tmp_path):
    (tmp_path / "a.csv").write_text("Proband,time,sbp,dbp\na,1,120,80\nb,2,130,85\nc,3,125,82\n")
    with pytest.raises(InputError, match='no column is named "person"'):
        load_study(tmp_path / "a.csv")
    assert len(load_study(tmp_path / "a.csv", columns={"person": "Proband"})) == 3


def test_a_recording_that_names_its_patient_is_not_taken_for_visits(tmp_path):
    assert_is_the_beat(load_study(save(recording().assign(patient=7), tmp_path / "a.csv")))


@pytest.mark.parametrize(
    ("name", "rows", "curves"),
    [
        ("icu-wfdb", 3, 1), ("labchart", 2, 1), ("theatre", 1, 1), ("mock-loop", 3, 2),
        ("stergiopulos", 1, 2), ("beatscope", 1, 0), ("kcl-hypertensive", 106, 2), ("kcl-drugs", 133, 2),
        ("pwdb", 263, 2),
    ],
)  # fmt: skip
def test_real_data_read_as_they_are(real_data, name, rows, curves):
    study = load_study(real_data / name)
    assert (len(study), len(study.left_out)) == (rows, 0)
    assert [beat is not None for beat in (study.pressure, study.flow)] == [curves > 0, curves > 1]
    assert study.visits["heart_rate"].between(25, 130).all()
