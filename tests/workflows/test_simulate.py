from pathlib import Path

import pandas as pd
import pytest

REFERENCE = Path(__file__).parents[1] / "physics" / "reference.csv"


def test_the_nominal_person_has_the_published_beat(iml):
    assert iml("simulate", "out=result").status == 0
    (row,) = pd.read_csv("result/beats.csv")[["sbp", "dbp", "map", "sv"]].to_numpy()
    assert row == pytest.approx([121.48, 77.65, 101.86, 83.72], abs=0.03)
    assert Path("result/beats.png").read_bytes().startswith(b"\x89PNG")


def test_a_table_chooses_each_rows_variant(iml):
    assert iml("simulate", f"data={REFERENCE}", "out=result").status == 0
    found, expected = (
        pd.read_csv(path)[["sbp", "p_50"]].to_numpy() for path in ("result/beats.csv", REFERENCE)
    )
    assert found == pytest.approx(expected, abs=0.1)


def test_units_convert_and_a_failed_row_keeps_its_place(iml):
    Path("people.csv").write_text("Name;Period (ms);R_sys\n;-;-\n007;850;0,95\nbad;850;-1\nlast;850;0,95\n")
    done = iml("simulate", "data=people.csv", "out=result")
    table = pd.read_csv("result/beats.csv", dtype={"record": str})
    assert list(table["record"]) == ["007", "bad", "last"] and list(table["converged"]) == [True, False, True]
    assert table["sbp"][2] == pytest.approx(121.48, abs=0.03) and "r_sys is -1" in done.out


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["r_sys=-1"], "r_sys is -1"),
        (["loop=half"], "closed, open"),
        (["data=a.csv"], "no column is a parameter"),
    ],
)
def test_a_mistake_gets_one_clear_line(iml, settings, words):
    Path("a.csv").write_text("a,b\n1,2\n")
    assert iml("simulate", *settings).refused(words)
