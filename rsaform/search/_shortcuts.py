"""What exports and branch-and-cut borrow from the ladder. None of it needs numpy or a solver."""

import math
import time
from collections.abc import Callable, Sequence

from rsaform._errors import counted
from rsaform.problem._checker import name_demand
from rsaform.problem._instance import Instance
from rsaform.problem._plan import Objective, Plan
from rsaform.search._first_fit import first_fit_rounds
from rsaform.search._task import Placement, Task, starts_in

_QUICK_PLACEMENTS = 6000
_QUICK_ROUNDS = 60
_ROUNDING_ROUNDS = 3


def simple_infeasibility(instance: Instance) -> str | None:
    """A sentence on the first demand that could not be served even if it were alone."""
    for demand in instance.demands:
        if demand.volume > instance.slots:
            return (
                f"{name_demand(demand)} needs {demand.volume:,} slots, and the band has {instance.slots:,}."
            )
    return lone_demand_fault(Task(instance, "hops"))


def lone_demand_fault(task: Task) -> str | None:
    network = task.network
    free_everywhere = (1 << task.band) - 1
    for free in task.free:
        free_everywhere &= free
    for position, demand in enumerate(task.instance.demands):
        within = ""
        if task.least_cost(position) == math.inf:
            return f"{name_demand(demand)} has no route."
        if demand.reach is not None:
            within = f" within its reach of {demand.reach:.12g} km"
            km = task.distances(network.targets[position], km=True)[network.sources[position]]
            if km > network.longest_allowed(position):
                return f"{name_demand(demand)} has no route{within}: the shortest is {km:.12g} km."
        if not starts_in(free_everywhere, task.widths[position]) and not task.cheapest(position, task.free):
            slots = counted(demand.volume, "free slot")
            return (
                f"{name_demand(demand)} does not fit: no route{within} has {slots} in a row on all its links."
            )
    return None


def quick_plan(instance: Instance, objective: Objective, seconds: float, seed: int) -> Plan | None:
    """A good plan from a fixed amount of work: the same for a seed, unless `seconds` cut it short."""
    deadline = time.monotonic() + seconds
    task = Task(instance, objective)
    rounds = max(2, min(_QUICK_ROUNDS, _QUICK_PLACEMENTS // max(1, len(task.demands))))
    return _best_of(task, rounds, seed, lambda: time.monotonic() > deadline)


def plan_from_flows(
    instance: Instance, objective: Objective, flows: Sequence[Sequence[float]]
) -> Plan | None:
    """Round an LP point: `flows[demand][arc]`, from 0 to 1, says how much the point likes the arc."""
    task = Task(instance, objective)
    penalty = 3 * max(task.costs, default=0) or 1
    costs = [
        [cost + penalty * max(0.0, 1 - float(flow)) for cost, flow in zip(task.costs, row, strict=True)]
        for row in flows
    ]
    return _best_of(task, _ROUNDING_ROUNDS, 0, lambda: False, costs)


def _best_of(
    task: Task,
    rounds: int,
    seed: int,
    stopped: Callable[[], bool],
    costs: Sequence[Sequence[float]] | None = None,
) -> Plan | None:
    best: list[Placement] | None = None
    floor = sum(map(task.least_cost, task.demands))
    attempts = first_fit_rounds(task, seed, stopped, costs)
    for _ in range(rounds):
        found = next(attempts, None)
        if found is None or (best is not None and task.value(found) >= task.value(best)):
            continue
        best = found
        if task.objective == "max-slot" and best:
            lower = Task(task.instance, task.objective, int(task.value(best)) - 1)
            attempts = first_fit_rounds(lower, seed, stopped, costs)
        elif task.value(best) <= floor:
            break
    return None if best is None else task.plan(best)


def usable_arcs(instance: Instance, objective: Objective, plan: Plan | None) -> list[list[bool]]:
    """By demand and arc: False where no plan that is at least as good as `plan` has the demand on the arc."""
    value = math.inf if plan is None else plan.value(instance, objective)
    top = int(value) if plan is not None and objective == "max-slot" else None
    task = Task(instance, objective, top)
    spare = math.inf
    if plan is not None and objective != "max-slot":
        spare = value * (1 + 1e-9) - sum(map(task.least_cost, task.demands))
    return [arcs_within(task, demand, spare) for demand in task.demands]


def arcs_within(task: Task, demand: int, spare: float) -> list[bool]:
    """The arcs that the demand can use at a cost of at most `spare` above its cheapest path."""
    network = task.network
    source, target = network.sources[demand], network.targets[demand]
    fits = [bool(starts_in(free, task.widths[demand])) for free in task.free]
    usable = [
        fits[fibre] and head != source and tail != target
        for tail, head, fibre in zip(network.tails, network.heads, network.arc_fibres, strict=True)
    ]
    limits = [(False, task.costs, task.least_cost(demand) + spare)]
    if network.reaches[demand] is not None:
        limits.append((True, network.lengths, network.longest_allowed(demand)))
    for km, costs, limit in limits:
        behind, ahead = task.distances(source, km=km, outward=True), task.distances(target, km=km)
        limit = min(limit * (1 + 1e-12), 1e300)
        usable = [
            kept and behind[tail] + cost + ahead[head] <= limit
            for kept, tail, head, cost in zip(usable, network.tails, network.heads, costs, strict=True)
        ]
    return usable
