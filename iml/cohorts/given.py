"""A user's own people, from a study, a table of visits or a table of fits."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from iml.base.cache import digest
from iml.base.errors import InputError
from iml.base.text import count
from iml.data.study import NUMBER_COLUMNS, Study
from iml.estimation.resting import read_study_or_fits
from iml.physics.parameters import NAMES


@dataclass(frozen=True, eq=False)
class Given:
    """`people` has a row a person: `person`, `sex`, the standard numbers, and any fitted parameters."""

    people: pd.DataFrame
    left_out: pd.DataFrame
    notes: tuple[str, ...]
    digest: str


def read_people(source: str | Path | pd.DataFrame | Study) -> Given:
    """Each person's baseline row. A frame must use the standard names and units."""
    if isinstance(source, pd.DataFrame):
        table, left_out, notes, where = _standard(source), pd.DataFrame(), [], "people"
    else:
        study = source if isinstance(source, Study) else read_study_or_fits(source)
        table, left_out, notes = (
            study.visits,
            study.left_out,
            [note for note in study.notes if "left out" not in note],
        )
        where = study.name if isinstance(source, Study) else str(source)
        if study.meta.get("loop", "closed") != "closed" or study.meta.get("outflow") == "aortic":
            raise InputError(f"{where}: a cohort needs fits made with loop=closed and outflow=arterial.")
    fitted = set(NAMES) <= set(table)
    needed = list(NAMES) if fitted else ["sbp", "dbp"]
    first = table[table["baseline"] == ""].drop_duplicates("person")
    usable = first[needed].notna().all(axis=1)
    reason = "its fit failed" if fitted else "it has no sbp and dbp"
    if not usable.any():
        raise InputError(f"{where}: nobody has a baseline row with sbp and dbp, or with fitted parameters.")
    lost = pd.DataFrame({"record": first["record"][~usable], "reason": reason})
    people = first.loc[usable, ["person", "sex", *NUMBER_COLUMNS, *(NAMES if fitted else ())]]
    if fitted:
        notes.append("The fitted parameters are taken as true, so these people get no wave reflection.")
    else:
        gaps = people[["heart_rate", "stroke_volume"]].isna().sum()
        notes += [
            f"A population {name} stands in for {count(n, 'person', 'people')}."
            for name, n in gaps.items()
            if n
        ]
    if unaged := int(people["age"].isna().sum()):
        notes.append(f"The future of {count(unaged, 'person', 'people')} of unknown age is drawn as at 45.")
    cells = pd.util.hash_pandas_object(people, index=False).to_numpy()
    return Given(
        people.reset_index(drop=True),
        pd.concat([left_out, lost])[["record", "reason"]],
        tuple(notes),
        digest(cells),
    )


def _standard(frame: pd.DataFrame) -> pd.DataFrame:
    table = frame.reset_index(drop=True)
    defaults = {"person": table.index + 1, "sex": "", "baseline": ""}
    for name, default in defaults.items():
        table[name] = (
            table[name].fillna("").astype(str)
            if name in table
            else pd.Series(default, table.index).astype(str)
        )
    table["record"] = table.get("record", table["person"])
    if strange := set(table["sex"]) - {"M", "F", ""}:
        raise InputError(f'people: sex is "{min(strange)}", but must be "M", "F" or empty.')
    for name in NUMBER_COLUMNS:
        try:
            table[name] = table[name].astype(float) if name in table else np.nan
        except (TypeError, ValueError):
            raise InputError(f"people: {name} must hold only numbers.") from None
    table["bmi"] = table["bmi"].fillna(table["weight"] / (table["height"] / 100) ** 2)
    return table
