"""The plant, its devices and the MILP: arrays in, a verified plan out.

The names in `__all__` are the public interface, described in docs/python.md. They load on first
use, so that importing one small module does not load them all.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver.algorithms.optimise import solve
    from solver.case import Case
    from solver.guidance.controller import Controller
    from solver.guidance.guidance import Guidance
    from solver.guidance.guide import guide
    from solver.inputs.options import Options
    from solver.inputs.scenarios import Scenarios
    from solver.inputs.state import AssetState
    from solver.plant import Plant
    from solver.verify import PlanRejected

__all__ = [
    "AssetState",
    "Case",
    "Controller",
    "Guidance",
    "Options",
    "PlanRejected",
    "Plant",
    "Scenarios",
    "guide",
    "solve",
]

_MODULES = {
    "AssetState": "inputs.state",
    "Case": "case",
    "Controller": "guidance.controller",
    "Guidance": "guidance.guidance",
    "Options": "inputs.options",
    "PlanRejected": "verify",
    "Plant": "plant",
    "Scenarios": "inputs.scenarios",
    "guide": "guidance.guide",
    "solve": "algorithms.optimise",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'solver' has no attribute {name!r}")
    return getattr(import_module(f"solver.{_MODULES[name]}"), name)
