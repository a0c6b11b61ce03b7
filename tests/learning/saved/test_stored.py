from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from iml.learning import Predictor

SAMPLES = sorted(
    path.parent for path in (Path(__file__).parents[2] / "stored/model-1").glob("*/*/model.json")
)


def test_the_samples_are_there():
    assert {folder.parent.name for folder in SAMPLES} >= {"response", "waveform", "exercise", "lvad"}


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: f"{folder.parent.name}-{folder.name}")
def test_a_model_saved_in_format_1_still_predicts_what_it_did(folder):
    expected = pd.read_csv(folder / "expected.csv").select_dtypes("number").dropna(axis=1, how="all")
    found = Predictor.load(folder).predict(folder.parent / "people")
    assert (found["status"] == "ok").all()
    # The baseline fit stops within a tolerance, so another processor may move a prediction slightly.
    np.testing.assert_allclose(found[list(expected)].astype(float), expected, rtol=2e-3)
