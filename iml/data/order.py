"""The order of a person's visits, from numbers, dates or labels."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from iml.base.arrays import Floats, Ints
from iml.base.errors import InputError

_FIRST = re.compile(r"base(line)?|bl|pre.*|before|rest|start|control", re.IGNORECASE)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"\d{1,4}[./-]\d{1,2}[./-]\d{1,4}([ T].*)?|\d{1,2}[ -][a-z]{3,9}[ -]\d{2,4}"
    rf"|(19|20)\d\d-(0[1-9]|1[0-2])|\d\d?/(19|20)\d\d|{_MONTH}\.?[ -](\d\d?,? )?\d{{4}}",
    re.IGNORECASE,
)
_DAYS = {
    "week|wk": 7,
    "month": 30,
    "year": 365,
    r"hour|\d ?(h|hrs?)\b": 1 / 24,
    r"minute|\d ?mins?\b": 1 / 1440,
}


def visit_order(table: pd.DataFrame, path: Path, notes: list[str]) -> Ints:
    """The positions of the rows, earliest first: by `visit` if there is one, else as in the file."""
    if "visit" not in table or table["person"].is_unique:
        return np.arange(len(table))
    visit = table["visit"]
    if pd.api.types.is_numeric_dtype(visit):
        return np.argsort(visit.to_numpy(float), kind="stable")
    labels = [label for label in visit.unique() if label]
    if labels and all(_DATE.fullmatch(label) for label in labels):
        return _by_date(table, path)
    ranks = {label: _rank(label) for label in labels}
    if sum(np.isnan(rank) for rank in ranks.values()) > 1 and -np.inf not in ranks.values():
        notes.append("The labels in visit have no plain order, so each person's first row is their baseline.")
        return np.arange(len(table))
    return np.argsort(visit.map(ranks).to_numpy(float), kind="stable")


def _rank(label: str) -> float:
    if _FIRST.fullmatch(label.rstrip(".")):
        return -np.inf
    found = re.search(r"(?:(?<!\w)-)?\d+(?:\.\d+)?", label)
    if not found:
        return np.nan
    days = next((size for unit, size in _DAYS.items() if re.search(unit, label, re.IGNORECASE)), 1)
    return float(found[0]) * days


def _by_date(table: pd.DataFrame, path: Path) -> Ints:
    readings = [days for first in (True, False) if (days := _days(table["visit"], first)) is not None]
    orders = [np.argsort(days, kind="stable") for days in readings]
    firsts = [set(table.iloc[order].drop_duplicates("person").index) for order in orders]
    if not orders or firsts[0] != firsts[-1]:
        row = min(firsts[0] ^ firsts[-1]) if orders else table.index[0]
        raise InputError(
            f'{path}, row {row}: dates such as "{table["visit"][row]}" do not show which is the day and '
            "which the month, so the first visit is unclear. Write them as 2024-01-31."
        )
    return orders[0]


def _days(visit: pd.Series, day_first: bool) -> Floats | None:
    day_first = day_first and not visit.str.match(r"\d{4}").any()
    # Numbers alone must all be read one way. A month's name leaves no doubt, whether short or in full.
    form = "mixed" if visit.str.contains(_MONTH, case=False).any() else None
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(visit, dayfirst=day_first, format=form, errors="coerce", utc=True)
    if (dates.isna() & (visit != "")).any():
        return None
    return (dates - dates.min()).dt.total_seconds().to_numpy(float)
