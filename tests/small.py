"""Studies and models that are small enough for a test."""

import dataclasses
import functools

from iml.cohorts import generate
from iml.learning import make_model, make_task

_QUICK = {"epochs": 2, "restarts": 2, "min_steps": 2, "iterations": 2, "people": 200}
QUICK_NETWORKS = [f"model.{name}.epochs=2" for name in ("mlp", "impedance", "residual")]


@functools.cache
def small_study(task="response", people=12):
    if task in ("response", "waveform"):
        return generate("trial", people, seed=1)
    if task == "lvad":
        return make_task(task, patients=6, beats=6).default_study(0)
    study = make_task(task).default_study(1)
    return study.take(study.visits["person"].isin(study.visits["person"].unique()[:people]).to_numpy())


def quick_model(name, **settings):
    fields = {field.name for field in dataclasses.fields(make_model(name))}
    return make_model(name, **{key: value for key, value in _QUICK.items() if key in fields} | settings)
