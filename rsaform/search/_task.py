"""An instance and an objective in the form that every step of the ladder works on."""

import math
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from rsaform.problem._instance import Instance
from rsaform.problem._plan import Objective, Plan, plan_from_routes
from rsaform.problem._result import has_whole_values

Path = tuple[int, ...]


class Placement(NamedTuple):
    """A demand's arcs in order, and its first slot counted from 0."""

    arcs: Path
    start: int


class Task:
    """The guard is folded in: demands and free ranges are all `guard` slots wider, and may then touch.

    Only the first `top` slots are in play. Under `max-slot` an arc costs 1, which only guides routes.
    """

    def __init__(self, instance: Instance, objective: Objective, top: int | None = None) -> None:
        self.instance = instance
        self.objective = objective
        self.network = network = instance._network
        self.whole = has_whole_values(instance, objective)
        self.widths = [volume + network.guard for volume in network.volumes]
        self.demands = range(len(self.widths))
        self.costs: list[float] = network.lengths if objective == "length" else [1] * len(network.tails)
        # Any plan can be pushed down until each lightpath rests on another or on the start of a range.
        last_start = max((low for ranges in network.free_ranges for low, _ in ranges), default=1)
        self.top = min(network.slots if top is None else top, last_start + sum(self.widths))
        self.band = self.top + network.guard
        #: For each fibre, its free ranges as (first, one past the last), counted from 0.
        self.ranges = [
            [(low - 1, min(high, self.top) + network.guard) for low, high in ranges if low <= self.top]
            for ranges in network.free_ranges
        ]
        self.free = [sum((1 << end) - (1 << first) for first, end in ranges) for ranges in self.ranges]
        self.exits = [
            [(arc, network.heads[arc], network.arc_fibres[arc]) for arc in arcs] for arcs in network.out_arcs
        ]
        self._distances: dict[tuple[int, bool, bool], list[float]] = {}

    def distances(self, node: int, *, km: bool = False, outward: bool = False) -> list[float]:
        """The least cost, or km, from every node to `node`; or with `outward`, from it."""
        key = node, km, outward
        if key not in self._distances:
            self._distances[key] = self.dijkstra(node, self.network.lengths if km else self.costs, outward)
        return self._distances[key]

    def dijkstra(self, node: int, costs: Sequence[float], outward: bool = False) -> list[float]:
        network = self.network
        arcs_at, ends = (network.out_arcs, network.heads) if outward else (network.in_arcs, network.tails)
        distances = [math.inf] * len(arcs_at)
        distances[node] = 0
        heap: list[tuple[float, int]] = [(0, node)]
        while heap:
            distance, node = heappop(heap)
            if distance == distances[node]:
                for arc in arcs_at[node]:
                    further = distance + costs[arc]
                    if further < distances[ends[arc]]:
                        distances[ends[arc]] = further
                        heappush(heap, (further, ends[arc]))
        return distances

    def least_cost(self, demand: int) -> float:
        """The cost of the demand's cheapest path, whatever its reach and the slots."""
        return self.distances(self.network.targets[demand])[self.network.sources[demand]]

    def cost(self, arcs: Iterable[int]) -> float:
        return sum(map(self.costs.__getitem__, arcs))

    def value(self, placements: Sequence[Placement]) -> float:
        if self.objective == "max-slot":
            ends = (
                start + volume for (_, start), volume in zip(placements, self.network.volumes, strict=True)
            )
            return max(ends, default=0)
        return self.cost(arc for arcs, _ in placements for arc in arcs)

    def plan(self, placements: Iterable[Placement]) -> Plan:
        return plan_from_routes(self.instance, ((arcs, start + 1) for arcs, start in placements))

    def cheapest(
        self,
        demand: int,
        free: Sequence[int],
        costs: Sequence[float] | None = None,
        choose: Callable[[int], int] | None = None,
    ) -> Placement | None:
        """The cheapest lightpath through the `free` slots of each fibre, at its lowest start.

        `costs` may not be below the task's own. Where the reach binds, the lightpath may not be the
        cheapest, but one is found if there is one.
        """
        target = self.network.targets[demand]
        found = self._search(demand, free, costs or self.costs, self.distances(target))
        if found is None and self.network.reaches[demand] is not None:
            found = self._search(demand, free, self.network.lengths, self.distances(target, km=True))
        return found and Placement(found[0], (choose or lowest)(found[1]))

    def _search(
        self, demand: int, free: Sequence[int], costs: Sequence[float], ahead: Sequence[float]
    ) -> tuple[Path, int] | None:
        """A* for all starts at once: a label holds, as a mask, the starts that are still open to it."""
        network, exits, lengths = self.network, self.exits, self.network.lengths
        target, shifts = network.targets[demand], shifts_for(self.widths[demand])
        reach = network.longest_allowed(demand)
        km_ahead = self.distances(target, km=True) if reach < math.inf else None
        unseen = [-1] * len(exits)
        heap: list[tuple[float, float, int, int, Path, float]] = [(0, 0, 0, network.sources[demand], (), 0)]
        masks = [(1 << self.band) - 1]
        while heap:
            _, minus_cost, label, node, arcs, km = heappop(heap)
            starts = masks[label] & unseen[node]
            if not starts:
                continue
            if node == target:
                return arcs, starts
            unseen[node] ^= starts
            for arc, head, fibre in exits[node]:
                fits = free[fibre]
                for shift in shifts:
                    fits &= fits >> shift
                fits &= starts & unseen[head]
                if fits and (km_ahead is None or km + lengths[arc] + km_ahead[head] <= reach):
                    cost = costs[arc] - minus_cost
                    heappush(
                        heap, (cost + ahead[head], -cost, len(masks), head, (*arcs, arc), km + lengths[arc])
                    )
                    masks.append(fits)
        return None

    def toggle(self, free: list[int], demand: int, placement: Placement) -> None:
        """Take the lightpath's slots from `free`, or give them back."""
        block = ((1 << self.widths[demand]) - 1) << placement.start
        for arc in placement.arcs:
            free[self.network.arc_fibres[arc]] ^= block


def shifts_for(width: int) -> list[int]:
    """The shifts that, by `mask &= mask >> shift`, leave the starts of `width` free slots in a row."""
    shifts, covered = [], 1
    while covered < width:
        shifts.append(min(covered, width - covered))
        covered += shifts[-1]
    return shifts


def starts_in(free: int, width: int) -> int:
    """The starts of `width` free slots in a row, as a mask."""
    for shift in shifts_for(width):
        free &= free >> shift
    return free


def lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1
