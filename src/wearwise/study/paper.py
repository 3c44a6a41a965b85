"""The figures that Xie, Abdin and Fang report in arXiv:2506.19698, and their settings."""

from collections.abc import Mapping
from typing import Any

_METRICS = ("regret", "regret_std", "regret_max", "failure_rate", "nll", "mae")
_TABLES = {
    ("base", "eto", "cso"): (22.918, 0.869, 26.223, 0.016, 3.772, 9.629),
    ("base", "ieo", "cso"): (21.930, 0.326, 22.850, 0.013, 3.995, 9.314),
    ("base", "eto", "quantile"): (30.866, 1.699, 35.952, 0.000, 3.772, 9.629),
    ("base", "ieo", "quantile"): (22.277, 0.367, 23.691, 0.011, 4.009, 12.183),
    ("short_term", "eto", "cso"): (24.026, 1.322, 27.812, 0.020, 3.835, 9.996),
    ("short_term", "ieo", "cso"): (22.951, 0.567, 24.515, 0.023, 3.977, 9.441),
    ("short_term", "eto", "quantile"): (31.485, 2.197, 38.226, 0.000, 3.835, 9.996),
    ("short_term", "ieo", "quantile"): (22.730, 0.549, 24.255, 0.017, 4.012, 12.186),
    ("long_term", "eto", "cso"): (29.446, 1.953, 36.777, 0.037, 3.947, 11.474),
    ("long_term", "ieo", "cso"): (27.515, 0.989, 31.111, 0.028, 4.138, 11.112),
    ("long_term", "eto", "quantile"): (35.556, 3.915, 51.113, 0.001, 3.947, 11.474),
    ("long_term", "ieo", "quantile"): (27.759, 0.935, 30.758, 0.025, 4.297, 16.745),
}
_SETTINGS = {
    "data.name": "fd001",
    "fold": 0,
    "validation.share": 0,
    "costs.preventive": 50,
    "costs.corrective": 200,
    "costs.wasted_life": 1,
    "costs.downtime": 5,
    "horizon": 150,
    "slots": None,
    "window": None,
    "quantile.alpha": 0.01,
    "features.name": "window",
    "network.name": "mlp",
    "network.hidden": [400, 100],
    "network.activation": "relu",
    "network.dropout": 0.1,
    "head.name": "weibull",
    "estimator.samples": 1000,
    "recipe.batch_size": 64,
    "recipe.copies": 0,
    "recipe.open_cap": False,
    "recipe.sigma": [[1, 0], [0, 1]],
    "recipe.weight_decay": 0,
    "recipe.radius": None,
    "init_from content": None,
    **dict.fromkeys(["cap", "random_split", "problem.name", "stop_on.patience"]),
    **dict.fromkeys(["data.sensors", "data.min_deviation", "data.test_units"]),
    **dict.fromkeys(["data.validation_units", "optimizer._target_", "scheduler._target_"]),
} | {
    f"recipe.{stage}.{key}": value
    for stage, steps, lr in (("warm", 200, 1e-3), ("eto", 100, 1e-3), ("ieo", 100, 2e-4))
    for key, value in {"steps": steps, "lr": lr, "decay": "none", "clip": None}.items()
}


def published(settings: Mapping[str, Any], framework: str, policy: str) -> dict[str, float] | None:
    """The paper's figures for a run, if its settings are the paper's."""
    figures = _TABLES.get((settings["scenario"], framework, policy))
    if figures and all(settings.get(key) == value for key, value in _SETTINGS.items()):
        return dict(zip(_METRICS, figures, strict=True))
    return None
