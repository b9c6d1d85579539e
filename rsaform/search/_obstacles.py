"""Bounds and proofs of infeasibility that are simple enough to be told in a sentence."""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence

from rsaform._errors import counted
from rsaform.problem._checker import name_demand, name_link
from rsaform.search._board import Board
from rsaform.search._task import Task, starts_in

_MOST_NAMED = 40


def lone_demand_fault(task: Task) -> str | None:
    """A sentence on the first demand that could not be served even if it were alone."""
    network = task.network
    free_everywhere = -1
    for free in () if task.is_wide else task.free:
        free_everywhere &= free
    for position, demand in enumerate(task.instance.demands):
        who, within = name_demand(demand), ""
        if demand.volume > network.slots:
            return (
                f"{who} does not fit: it needs {demand.volume:,} slots, and the band has {network.slots:,}."
            )
        if task.least_costs[position] == math.inf:
            return f"{who} has no route."
        if demand.reach is not None:
            within = f" within its reach of {demand.reach:.12g} km"
            km = task.distances(network.targets[position], km=True)[network.sources[position]]
            if km > network.longest_allowed(position):
                return f"{who} has no route{within}: the shortest is {km:.12g} km."
        if not starts_in(free_everywhere, task.widths[position]) and not task.cheapest(position, task.free):
            slots = counted(demand.volume, "free slot")
            return f"{who} does not fit: no route{within} has {slots} in a row on all its links."
    return None


def prove_simple_bounds(board: Board) -> None:
    """What follows from each demand alone, and from the links at each node."""
    task = board.task
    if fault := lone_demand_fault(task):
        board.prove(math.inf, "one demand alone", fault)
        return
    if task.is_span:
        board.prove(max(task.network.volumes, default=0), "the widest demand")
    else:
        board.prove(math.fsum(task.least_costs), "the shortest paths")


def prove_by_cuts(board: Board) -> None:
    """Weigh the demands that must leave or enter a set of nodes against the fibres that they can take."""
    task = board.task
    for fibres, crossing in _cuts(task):
        need = sum(task.widths[demand] for demand in crossing)
        if need > sum(task.capacities[fibre] for fibre in fibres):
            board.prove(math.inf, "a cut", _overload(task, fibres, dict.fromkeys(crossing, 1)))
        elif task.is_span and need > len(fibres) * board.bound.value:
            board.prove(math.ceil(need / len(fibres)) - task.network.guard, "the load on a cut")
        if board.stopped():
            return


def _cuts(task: Task) -> Iterator[tuple[set[int], set[int]]]:
    """The fibres out of each node with the demands that start there, and the same into each node."""
    network = task.network
    for arcs_at, ends in ((network.out_arcs, network.sources), (network.in_arcs, network.targets)):
        demands_at: dict[int, set[int]] = {}
        for demand, node in enumerate(ends):
            demands_at.setdefault(node, set()).add(demand)
        for node, demands in demands_at.items():
            yield set(task.fibres(arcs_at[node])), demands


def least_top(task: Task, weights: Sequence[float], need: float) -> int:
    """The least `top` at which the fibres' capacities, so weighted, come to `need`; or one past the task's."""

    def suffices(top: int) -> bool:
        return math.fsum(map(float.__mul__, map(float, weights), task.up_to(top).capacities)) >= need

    return bisect_left(range(task.top + 1), True, key=suffices)


def overloaded_links(task: Task, weights: Sequence[float], stopped: Callable[[], bool]) -> str:
    """Among the heaviest fibres, look for a set that must carry more than it can. Empty if none is found."""
    for threshold in sorted({round(weight, 9) for weight in weights} - {0}, reverse=True)[:12]:
        fibres = {fibre for fibre, weight in enumerate(weights) if round(weight, 9) >= threshold}
        tolls = [float(fibre in fibres) for fibre in task.network.arc_fibres]
        ahead = {target: task.dijkstra(target, tolls) for target in set(task.network.targets)}
        crossings = {}
        for demand, target in enumerate(task.network.targets):
            if stopped():
                return ""
            found = task.cheapest(demand, task.free, tolls, ahead[target])
            if found and (times := int(sum(tolls[arc] for arc in found.arcs))):
                crossings[demand] = times
        need = sum(task.widths[demand] * times for demand, times in crossings.items())
        if need > sum(task.capacities[fibre] for fibre in fibres):
            return _overload(task, fibres, crossings)
    return ""


def _overload(task: Task, fibres: Collection[int], crossings: dict[int, int]) -> str:
    """`crossings` says how many of the fibres each demand must use."""
    need = sum(task.widths[demand] * times for demand, times in crossings.items())
    room = sum(task.capacities[fibre] for fibre in fibres)
    demands = [
        f"{task.instance.demands[demand].id}{f' ({times} times)' if times > 1 else ''}"
        for demand, times in sorted(crossings.items())
    ]
    guards = ", counting a guard for each lightpath and each free range" if task.network.guard else ""
    return (
        f"{counted(need, 'slot')} must be carried by {name_fibres(task, fibres)}, where only {room:,} can be "
        f"used{guards}. The demands that must cross there: {_listed(demands)}."
    )


def name_fibres(task: Task, fibres: Collection[int]) -> str:
    network, instance, names = task.network, task.instance, []
    for fibre in sorted(fibres):
        arc = network.fibre_arcs[fibre][0]
        link = instance.links[network.arc_links[arc]]
        way = f" towards {instance.nodes[network.heads[arc]].id}" if link.mode == "duplex" else ""
        names.append(name_link(link) + way)
    return _listed(names)


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
