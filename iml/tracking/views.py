"""Opening the UI on something useful: by itself, its table of runs shows no metric."""

import json
import time
from typing import Any
from urllib.parse import quote

_VIEW = "leaderboard"
_TAG = f"mlflow.sharedViewState.{_VIEW}"
_OPTIONS = f"workflowType=machine_learning&viewStateShareKey={_VIEW}"
_MOST_COMPARED = 10


def save_view(client: Any, experiment: str, metrics: list[str]) -> None:
    """Save a view with these metrics as columns, ranked by the first. Ranking also unfolds sweeps."""
    state = {
        "selectedColumns": [f"metrics.`{name}`" for name in metrics],
        "orderByKey": f"metrics.`{metrics[0]}`",
        "orderByAsc": True,
        "chartsSearchFilter": "_mae$|_loss$",
    }
    view = {"name": _VIEW, "createdAt": int(time.time() * 1000), "state": json.dumps(state)}
    client.set_experiment_tag(experiment, _TAG, json.dumps(view))


def latest_pages(client: Any) -> dict[str, str]:
    """The addresses, within the UI, of the latest experiment's leaderboard and of its runs compared."""
    experiments = [found.experiment_id for found in client.search_experiments() if _TAG in found.tags]
    scored = "attributes.status = 'FINISHED' and tags.`iml.key` != ''"
    latest = client.search_runs(experiments, scored, max_results=1) if experiments else []
    if not latest:
        return {}
    experiment = latest[0].info.experiment_id
    pages = {"Leaderboard": f"#/experiments/{experiment}/runs?{_OPTIONS}"}
    runs = [run.info.run_id for run in client.search_runs([experiment], scored, max_results=_MOST_COMPARED)]
    if len(runs) > 1:
        ids, experiment_ids = (
            quote(json.dumps(items, separators=(",", ":"))) for items in (runs, [experiment])
        )
        pages["Side by side"] = f"#/compare-runs?runs={ids}&experiments={experiment_ids}"
    return pages
