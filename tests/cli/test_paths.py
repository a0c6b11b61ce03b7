from pathlib import Path

import pandas as pd
import pytest

from tests.processes import logged_runs, write_study

pytestmark = pytest.mark.usefixtures("blank_figures")
ODD = "é ø [1], 50% %41 ?a=b #2 (it's)"


def test_odd_characters_work_in_data_out_and_the_working_directory(iml, tmp_path, monkeypatch):
    (tmp_path / ODD).mkdir()
    monkeypatch.chdir(tmp_path / ODD)
    monkeypatch.delenv("IML_CACHE")
    study = write_study(f"in {ODD}/{ODD}.csv")
    done = iml("train", "-m", *study, "model=naive", "seed=0", f"out=out {ODD}")
    assert done.status == 0, done.err
    (_, run), client = logged_runs()
    assert run.data.params["data"] == f"in {ODD}/{ODD}.csv"
    assert client.get_experiment(run.info.experiment_id).name == f"response on {ODD}"
    assert Path("mlartifacts", run.info.run_id, "artifacts", "report.html").exists()
    for model in (f"out {ODD}/0", run.info.run_id):
        assert iml("predict", f"model={model}", study[0], f"out={ODD}", "overwrite=true").status == 0
    assert [path.name for path in tmp_path.iterdir()] == [ODD]  # nothing went to a misread path


def test_a_sweep_over_paths_takes_each_as_it_is(toy):
    assert toy("data=007,1e3", "out=a").status == 0
    assert toy("data='a, b',é [1].csv", "out=b").status == 0
    assert list(pd.read_csv("a/sweep.csv", dtype=str)["data"]) == ["007", "1e3"]
    assert list(pd.read_csv("b/sweep.csv")["data"]) == ["a, b", "é [1].csv"]


@pytest.mark.parametrize("name", ["007", "1e3", "true", "a,b", "[x]", "${seed}", "a b "])
def test_out_is_a_folder_of_exactly_that_name(toy, iml, name):
    assert iml("experiment", "toy", f"out={name}").status == 0
    assert Path(name, "table.csv").exists()


def test_folders_named_like_settings_do_not_swallow_them(toy, iml):
    for name in ("data", "out", "x", "seed", "hydra"):
        Path(name).mkdir()
    assert iml("experiment", "toy", "data=data/a.csv", "out=out/b", "x=3", "seed=1").status == 0
    assert toy.calls() == [3]
