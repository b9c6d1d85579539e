"""A progress bar that appears on a terminal once the work has proved long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_PATIENCE_SECONDS = 0.7


@contextmanager
def progress_bar(verb: str) -> Iterator[Callable[[str, float], None]]:
    """Gives a function to call with the stage's name and the share of it that is done."""
    show_from = time.monotonic() + _PATIENCE_SECONDS
    bar: Any = None
    with ExitStack() as stack:

        def report(stage: str, share: float) -> None:
            nonlocal bar
            if bar is None and time.monotonic() > show_from and sys.stderr.isatty():
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.add_task("", total=1)
            if bar is not None:
                bar.update(bar.task_ids[0], description=f"{verb} {stage}", completed=share)

        yield report
