"""The peer of `rsaform solve`: the model that an expert would write directly in CP-SAT, for total hops.

    python benchmarks/cpsat_peer.py INSTANCE.json SECONDS

It takes duplex links with no further fields, uses nothing of rsaform, and prints a result in rsaform's form.
"""

import json
import math
import sys
from collections import defaultdict
from pathlib import Path

from ortools.sat.python import cp_model

WORKERS = 8


def build(instance):
    """The model, and for each demand its start and its literal for each arc (link id, tail, head)."""
    slots, model = instance["slots"], cp_model.CpModel()
    arcs = [
        (link.get("id", position), *ends)
        for position, link in enumerate(instance["links"], 1)
        for ends in ((link["source"], link["target"]), (link["target"], link["source"]))
    ]
    intervals, loads, variables = defaultdict(list), defaultdict(list), []
    for demand in instance["demands"]:
        source, target, volume = demand["source"], demand["target"], demand["volume"]
        start = model.new_int_var(0, slots - volume, "")
        uses = {arc: model.new_bool_var("") for arc in arcs if arc[1] != target and arc[2] != source}
        leaving, entering = defaultdict(list), defaultdict(list)
        for arc, used in uses.items():
            leaving[arc[1]].append(used)
            entering[arc[2]].append(used)
            intervals[arc].append(model.new_optional_fixed_size_interval_var(start, volume, used, ""))
            loads[arc].append(volume * used)
        model.add_exactly_one(leaving[source])
        model.add_exactly_one(entering[target])
        for node in leaving | entering:
            if node not in (source, target):
                model.add(cp_model.LinearExpr.sum(leaving[node]) == cp_model.LinearExpr.sum(entering[node]))
                model.add_at_most_one(leaving[node])
        variables.append((start, uses))
    for arc in intervals:
        model.add_no_overlap(intervals[arc])
        model.add(cp_model.LinearExpr.sum(loads[arc]) <= slots)
    model.minimize(cp_model.LinearExpr.sum([used for _, uses in variables for used in uses.values()]))
    return model, variables


def lightpath(solver, position, demand, start, uses):
    onward = {tail: (link, head) for (link, tail, head), used in uses.items() if solver.value(used)}
    nodes, links, first = [demand["source"]], [], solver.value(start) + 1
    while nodes[-1] != demand["target"]:
        link, head = onward[nodes[-1]]
        links.append(link)
        nodes.append(head)
    slots = {"first_slot": first, "last_slot": first + demand["volume"] - 1}
    return {"demand": demand.get("id", position), "nodes": nodes, "links": links, **slots}


def solve(instance, seconds):
    model, variables = build(instance)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = WORKERS
    solver.parameters.max_time_in_seconds = seconds
    status = solver.status_name(solver.solve(model)).lower()
    if status not in ("optimal", "feasible"):
        return {"status": status}
    lightpaths = [
        lightpath(solver, position, demand, *own)
        for position, (demand, own) in enumerate(zip(instance["demands"], variables, strict=True), 1)
    ]
    hops = sum(len(one["links"]) for one in lightpaths)
    bound = math.ceil(solver.best_objective_bound - 1e-6)
    return {"status": status, "objective": hops, "bound": bound, "lightpaths": lightpaths}


if __name__ == "__main__":
    print(json.dumps(solve(json.loads(Path(sys.argv[1]).read_text()), float(sys.argv[2]))))
