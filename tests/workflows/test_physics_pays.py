import pandas as pd

from iml.workflows.experiments import physics_pays

SMALL = ["trial_people=12", "sizes=[4]", "draws=5", "models=[naive,ridge,bayesian,hybrid]"]


def test_the_experiment_runs_small_and_resumes_from_its_cache(iml, tmp_path, monkeypatch):
    done = iml("experiment", "physics_pays", "out=first", *SMALL)
    assert done.status == 0 and "public sets were left out" in done.out
    table = pd.read_csv(tmp_path / "first" / "table.csv")
    assert set(table["model"]) == {"naive", "ridge", "bayesian", "hybrid", "bayesian, no norms"}
    assert set(table["people"]) == {4, 10} and table["error"].between(table["low"], table["high"]).all()
    assert all((tmp_path / "first" / name).stat().st_size for name in ("figure.png", "people_to_match.csv"))

    monkeypatch.setattr(physics_pays, "evaluate", None)
    assert iml("experiment", "physics_pays", "out=second", *SMALL).status == 0
    assert pd.read_csv(tmp_path / "second" / "table.csv").equals(table)


def test_a_missing_set_is_named_before_any_work(iml, tmp_path):
    assert iml("experiment", "physics_pays", f"data={tmp_path}").refused("kcl-hypertensive", "sets=")


def test_on_the_treadmill_ten_and_twenty_five_people_reach_their_targets(iml, tmp_path, real_data):
    settings = [f"data={real_data}", "sets=[nhanes-treadmill]", "sizes=[10,25]", "models=[naive,hybrid]"]
    assert iml("experiment", "physics_pays", "out=found", *settings).status == 0
    table = pd.read_csv(tmp_path / "found" / "table.csv").query("model == 'hybrid'").set_index("people")
    assert (table.loc[10, ["sbp_mae", "dbp_mae"]] <= [16.3, 10.0]).all()
    assert (table.loc[25, ["sbp_mae", "dbp_mae"]] <= [15.3, 9.3]).all()
    assert (table["untouched_sbp"] != table["sbp_mae"]).all()
