"""Exact routing and spectrum allocation: write an inequality once, run it in every solver.

The public API is `__all__` here, in `rsaform.ir` and in `rsaform_backends`. All else is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

# Names load on first use, so that a command pays only for what it needs.
_HOMES = {
    "Demand": "problem._instance",
    "InputError": "_errors",
    "Instance": "problem._instance",
    "Lightpath": "problem._plan",
    "Link": "problem._instance",
    "Model": "_model",
    "Node": "problem._instance",
    "Plan": "problem._plan",
    "Result": "problem._result",
    "SolverError": "_errors",
    "audit": "auditing._audit",
    "check": "problem._checker",
    "family": "families._catalogue",
    "formulate": "_model",
    "generate": "problem._generate",
    "plot": "views._plot",
    "read": "formats._read",
    "solve": "search._solve",
}

__all__ = [
    "Demand",
    "InputError",
    "Instance",
    "Lightpath",
    "Link",
    "Model",
    "Node",
    "Plan",
    "Result",
    "SolverError",
    "audit",
    "check",
    "family",
    "formulate",
    "generate",
    "plot",
    "read",
    "solve",
]

if TYPE_CHECKING:
    from rsaform._errors import InputError, SolverError
    from rsaform._model import Model, formulate
    from rsaform.auditing._audit import audit
    from rsaform.families._catalogue import family
    from rsaform.formats._read import read
    from rsaform.problem._checker import check
    from rsaform.problem._generate import generate
    from rsaform.problem._instance import Demand, Instance, Link, Node
    from rsaform.problem._plan import Lightpath, Plan
    from rsaform.problem._result import Result
    from rsaform.search._solve import solve
    from rsaform.views._plot import plot
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'rsaform' has no attribute {name!r}")
        return getattr(_import_module(f"rsaform.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
