"""Decision-focused predictive maintenance.

The public Python interface is `plan` and `WearwiseError`, with the parts that docs/extending.md
names. Everything else may change between releases.
"""

from typing import TYPE_CHECKING, Any

from wearwise.errors import WearwiseError

if TYPE_CHECKING:
    from wearwise.planning.schedule import plan

__all__ = ["WearwiseError", "plan"]


def __getattr__(name: str) -> Any:
    # Planning loads torch, which `wearwise --help` should not wait for.
    if name == "plan":
        from wearwise.planning.schedule import plan

        return plan
    raise AttributeError(f"module 'wearwise' has no attribute {name!r}")
