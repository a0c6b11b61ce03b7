"""Adds the samples that are missing here, from small virtual studies. Released ones must never be remade.

Run from the checkout: PYTHONPATH=. python tests/stored/model-1/add_samples.py
"""

import dataclasses
from pathlib import Path

from sklearn.linear_model import LinearRegression

from iml.base.atomic import write_csv
from iml.base.folders import MANIFEST
from iml.data import write_study
from iml.learning import Predictor, make_model
from tests.small import quick_model, small_study

HERE = Path(__file__).parent
SAMPLES = {
    "response": ["hybrid", "residual", "mechanistic", "graybox", "sklearn_residual"],
    "waveform": ["hybrid", "bayesian", "impedance", "pca_linear"],
    "exercise": ["hybrid", "pretrained", "fitted_shifts", "mlp", "sklearn"],
    "lvad": ["hybrid", "ridge", "naive"],
}
SMALL = {"hidden": (3,), "regressor": LinearRegression(), "components": 2, "people": 200, "iterations": 3}

for task, models in SAMPLES.items():
    study, people = small_study(task), HERE / task / "people"
    if not people.exists():
        write_study(dataclasses.replace(study.take([0, 1]), truth=None, true_pressure=None, meta={}), people)
    for name in models:
        if not (folder := HERE / task / name).exists():
            small = {key: value for key, value in SMALL.items() if hasattr(make_model(name), key)}
            predictor = Predictor(quick_model(name, **small), task, folds=2).fit(study)
            predictor.save(folder)
            (folder / MANIFEST).unlink()
            write_csv(predictor.predict(people).filter(regex=r"^(?!p_\d[1-9])"), folder / "expected.csv")
