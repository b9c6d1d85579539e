"""Each library's own model is used in a process of its own, since CBC and OR-Tools cannot share one."""

import subprocess
import sys

import pytest

import rsaform
from backend_support import each_backend
from support import ROOT

OPENING = """
import rsaform
links = [{"source": node, "target": (node + 1) % 6} for node in range(6)]
demands = [{"source": at, "target": (at + 2) % 6, "volume": v} for at, v in enumerate([2, 3, 4, 3, 2, 4])]
instance = rsaform.Instance(9, links, demands)
native = rsaform.formulate(instance, CUTS).to(BACKEND)
model, u, solver = native.model, native.u, None
assert native.arcs[1] == (0, 1)
"""
# Each keeps demand 1 off arc 1, which sends it the long way round, and solves.
EXTEND = {
    "highs": "model.addConstr(sum(u[1, 1, s] for s in range(1, 10)) == 0); model.run()",
    "mip": "model += sum(u[1, 1, s] for s in range(1, 10)) + model.add_var() == 0; model.optimize()",
    "scip": "model.addCons(sum(u[1, 1, s] for s in range(1, 10)) + model.addVar() == 0); model.optimize()",
    "pulp": "import pulp; model += sum(u[1, 1, s] for s in range(1, 10)) == 0; model.solve(pulp.HiGHS(msg=False))",
    "linopy": "assert u.dims == ('demand', 'arc', 'slot');"
    "model.add_constraints(u.sel(demand=1, arc=1).sum() == 0); model.solve('highs', output_flag=False)",
    "cpsat": "from ortools.sat.python import cp_model; model.add(sum(u[1, 1, s] for s in range(1, 10)) == 0);"
    "solver = cp_model.CpSolver(); solver.solve(model)",
}
CLOSING = """
plan = native.decode(solver)
assert (plan[0].nodes, plan.value(instance)) == ((0, 5, 4, 3, 2), 14), plan
"""
NO_HEURISTICS = {
    "mip": "import mip.cbc; mip.cbc.cbc_set_parameter(model.solver, 'heur', 'off')",
    "scip": "import pyscipopt; model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)",
}


def run(backend, *lines, cuts=None):
    script = "\n".join([f"BACKEND, CUTS = {backend!r}, {cuts!r}", OPENING, *lines])
    return subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=False
    )


@each_backend()
def test_a_user_extends_solves_and_decodes(backend):
    done = run(backend, EXTEND[backend], CLOSING, cuts="contiguityIneqs")
    assert not done.returncode, done.stderr


@each_backend("mip", "scip")
def test_an_attached_separator_fires(backend):
    attach = "native.attach_separator('contiguityIneqs')"
    done = run(
        backend,
        NO_HEURISTICS[backend],
        attach,
        EXTEND[backend],
        CLOSING,
        "assert native.cuts['contiguityIneqs']",
    )
    assert not done.returncode, done.stderr


@each_backend("mip", "scip")
def test_an_error_in_an_attached_separator_is_not_lost(backend):
    sabotage = "native.attach_separator(); type(native._separation).__call__ = lambda *_: 1 / 0"
    limit = "model.max_nodes = 1" if backend == "mip" else "model.setParam('limits/nodes', 1)"
    done = run(backend, NO_HEURISTICS[backend], limit, sabotage, EXTEND[backend], CLOSING)
    assert done.stderr.strip().endswith("ZeroDivisionError: division by zero")


@each_backend("linopy")
def test_a_false_empty_row_survives_in_linopy(backend):
    no_way_out = (
        "from tests.support import CASES; model = rsaform.formulate(CASES['no-way-out'][0]).to(BACKEND).model"
    )
    done = run(backend, no_way_out, "assert model.solve('highs')[1] == 'infeasible'")
    assert not done.returncode, done.stderr


def test_what_cannot_be_done_is_said():
    native = rsaform.formulate(rsaform.read(ROOT / "examples/triangle.json"), formulation="channel").to(
        "highs"
    )
    with pytest.raises(rsaform.InputError, match="These have: mip, scip"):
        native.attach_separator()
    with pytest.raises(rsaform.SolverError, match="no solution to decode"):
        native.decode()
    with pytest.raises(AttributeError, match="channel formulation has no u"):
        native.u  # noqa: B018
