"""Builds the callbacks and loggers that a config names."""

from collections.abc import Mapping
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from wearwise.errors import WearwiseError


def build(kind: type, key: str, spec: Mapping[str, Any], **more: Any) -> Any:
    """The object that a config's `_target_` names."""
    if "_target_" not in spec:
        raise WearwiseError(f"{key}: needs a _target_, the import path of a {kind.__name__}.")
    try:
        part = instantiate(dict(spec) | more, _convert_="all")
    except InstantiationException as error:
        cause = str(error.__cause__ or error).strip().splitlines()[0]
        raise WearwiseError(f"{key}: cannot build {spec['_target_']}: {cause}") from error
    if not isinstance(part, kind):
        raise WearwiseError(f"{key}: {spec['_target_']} is not a Lightning {kind.__name__}.")
    return part
