"""The plant, its devices and the MILP: arrays in, a verified plan out.

The names in `__all__` are the public interface, described in docs/python.md. They load on first
use, so that importing one small module does not load them all.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver.case import AssetState, Case, Scenarios
    from solver.optimise import solve
    from solver.options import Options
    from solver.plant import Plant
    from solver.verify import PlanRejected

__all__ = ["AssetState", "Case", "Options", "PlanRejected", "Plant", "Scenarios", "solve"]

_MODULES = {"Options": "options", "PlanRejected": "verify", "Plant": "plant", "solve": "optimise"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'solver' has no attribute {name!r}")
    return getattr(import_module(f"solver.{_MODULES.get(name, 'case')}"), name)
