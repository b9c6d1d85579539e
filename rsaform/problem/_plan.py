"""Plans, and what they are worth."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, NamedTuple, get_args

from msgspec import Meta, Struct

from rsaform._errors import InputError, did_you_mean, shown
from rsaform.problem._fields import Name
from rsaform.problem._instance import Instance

Objective = Literal["hops", "length", "max-slot"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)

Slot = Annotated[int, Meta(description="a whole number: a slot, counted from 1")]


class Lightpath(Struct, frozen=True, forbid_unknown_fields=True):
    """One demand's path and slots. `demand` and `links` hold ids, which by default are positions from 1."""

    demand: Annotated[Name, Meta(description="a demand's id")]
    nodes: Annotated[tuple[Name, ...], Meta(description="a list of node names, from source to target")]
    links: Annotated[tuple[Name, ...], Meta(description="a list of link ids, from source to target")]
    first_slot: Slot
    last_slot: Slot


class Plan(tuple[Lightpath, ...]):
    """A lightpath for each demand, in demand order."""

    __slots__ = ()

    def value(self, instance: Instance, objective: str = "hops") -> float:
        """The total hops, the total km, or the highest slot in use."""
        objective = checked_objective(instance, objective)
        if objective == "hops":
            return sum(len(lightpath.links) for lightpath in self)
        if objective == "max-slot":
            return max((lightpath.last_slot for lightpath in self), default=0)
        lengths = {link.id: link.length or 0.0 for link in instance.links}
        total = float(f"{math.fsum(lengths[link] for lightpath in self for link in lightpath.links):.15g}")
        return int(total) if total.is_integer() else total


class Route(NamedTuple):
    """A lightpath as models and searches see it: arcs from 0, in order, and the first slot from 1."""

    arcs: Sequence[int]
    first_slot: int


def checked_objective(instance: Instance, objective: str) -> Objective:
    """The objective, once it is known to exist and to make sense for the instance."""
    if objective not in OBJECTIVES:
        raise InputError(
            f"unknown objective {shown(objective)}.{did_you_mean(objective, OBJECTIVES)} "
            f"Choose from {', '.join(OBJECTIVES)}."
        )
    if objective == "length":
        instance._require_lengths("the length objective")
    return objective


def in_demand_order(instance: Instance, plan: Plan) -> Plan:
    """A checked plan with its lightpaths sorted."""
    position = {demand.id: place for place, demand in enumerate(instance.demands)}
    return Plan(sorted(plan, key=lambda lightpath: position[lightpath.demand]))


def plan_from_routes(instance: Instance, routes: Iterable[tuple[Sequence[int], int]]) -> Plan:
    """The plan with these routes, one for each demand in order. It is not checked here."""
    network = instance._network
    return Plan(
        Lightpath(
            demand.id,  # type: ignore[arg-type]
            (demand.source, *(instance.nodes[network.heads[arc]].id for arc in arcs)),
            tuple(instance.links[network.arc_links[arc]].id for arc in arcs),  # type: ignore[misc]
            int(first_slot),
            int(first_slot) + demand.volume - 1,
        )
        for demand, (arcs, first_slot) in zip(instance.demands, routes, strict=True)
    )


def routes_of(instance: Instance, plan: Iterable[Lightpath]) -> list[Route]:
    """The routes of a plan that has passed the checker, in demand order."""
    network = instance._network
    arc_of = {
        (instance.links[link].id, instance.nodes[tail].id): arc
        for arc, (link, tail) in enumerate(zip(network.arc_links, network.tails, strict=True))
    }
    routes = {
        path.demand: Route(
            [arc_of[step] for step in zip(path.links, path.nodes, strict=False)], path.first_slot
        )
        for path in plan
    }
    return [routes[demand.id] for demand in instance.demands]  # type: ignore[index]
