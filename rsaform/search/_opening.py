"""The steps that run in the caller's process, in plain Python. They close most instances."""

from collections.abc import Iterator
from itertools import islice

from rsaform.search._board import Board
from rsaform.search._detours import branch_on_detours
from rsaform.search._first_fit import first_fit
from rsaform.search._obstacles import prove_by_cuts, prove_simple_bounds

# Work is counted in path searches. All of it takes less time than a solver's process takes to start.
_FIRST_ROUNDS = 3
_DETOUR_SEARCHES = 500
_FIT_SEARCHES = 1500


def open_with_plain_python(board: Board, seed: int) -> None:
    task = board.task
    prove_simple_bounds(board)
    if task.is_wide or board.closed:
        prove_by_cuts(board)
        return
    rounds = _FIT_SEARCHES // max(1, len(task.demands))
    fits = first_fit(board, seed)
    _run(fits, max(1, min(_FIRST_ROUNDS, rounds)))
    if task.is_span or board.best.placements is None:
        prove_by_cuts(board)
    if not task.is_span:
        _run(branch_on_detours(board), _DETOUR_SEARCHES if rounds else 0)
    if board.routing is not None:
        _run(first_fit(board, seed, paths=board.routing.paths), rounds // 2)
        rounds //= 2
    _run(fits, rounds - _FIRST_ROUNDS)


def _run(steps: Iterator[None], most: int) -> None:
    for _ in islice(steps, max(0, most)):
        pass
