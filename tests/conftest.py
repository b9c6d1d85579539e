import sys

import pytest


@pytest.fixture(autouse=True)
def highs_threads_are_free_to_choose():
    """HiGHS keeps the thread count of a process's first solve, and refuses any other."""
    if "highspy" in sys.modules:
        sys.modules["highspy"].Highs.resetGlobalScheduler(True)
