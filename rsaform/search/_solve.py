"""The front door of the fast solver."""

import math
import time
from collections.abc import Callable

from rsaform.problem._instance import Instance
from rsaform.problem._plan import checked_objective
from rsaform.problem._result import Result, conclude
from rsaform.search._shortcuts import quick_plan, simple_infeasibility
from rsaform.search._task import Task


def solve(
    instance: Instance,
    *,
    objective: str = "hops",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[float | None, float | None, str], object] | None = None,
) -> Result:
    """The best plan that first fit finds, with the bound of the shortest paths."""
    began = time.monotonic()
    goal = checked_objective(instance, objective)
    if fault := simple_infeasibility(instance):
        return conclude(instance, goal, None, math.inf, seconds=time.monotonic() - began, reason=fault)
    task = Task(instance, goal)
    bound = 0 if goal == "max-slot" else sum(map(task.least_cost, task.demands))
    plan = quick_plan(instance, goal, math.inf if time_limit is None else time_limit, seed)
    if progress:
        progress(plan and plan.value(instance, goal), bound, "first fit")
    return conclude(instance, goal, plan, bound, seconds=time.monotonic() - began, reason="First fit.")
