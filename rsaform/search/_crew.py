"""The search processes, as their parent sees them.

The solvers run apart so that the time limit and Ctrl-C hold whatever they are doing, and because the
native libraries of OR-Tools and of python-mip's CBC cannot share the caller's process.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO

from rsaform.search._board import Board, News

_TIME_TO_REPORT = 0.05
_LONGEST_WAIT = 0.2  # on Windows, Ctrl-C does not end a wait


class _Child:
    """Threads carry the pipes, so that neither a stuck child nor Ctrl-C can catch us in mid-message."""

    def __init__(self, inbox: "SimpleQueue[tuple[_Child, News | str]]") -> None:
        self._inbox = inbox
        self.outbox: SimpleQueue[object] = SimpleQueue()
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rsaform.search._worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": search_path},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def start(self) -> None:
        threading.Thread(target=self._read, args=[self._process.stdout], daemon=True).start()
        threading.Thread(target=self._write, args=[self._process.stdin], daemon=True).start()

    def _read(self, pipe: IO[bytes]) -> None:
        with suppress(Exception), pipe:
            while True:
                self._inbox.put((self, pickle.load(pipe)))
        code = self._process.wait()
        self._inbox.put(
            (self, f"it ended with code {code}{', perhaps for want of memory' if code == -9 else ''}")
        )

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            while (message := self.outbox.get()) is not None:
                pickle.dump(message, pipe)
                pipe.flush()

    def close(self) -> None:
        self._process.kill()
        self.outbox.put(None)
        self._process.wait()


def run_crew(board: Board, threads: int, seed: int) -> str | None:
    """Search until the board is closed or the time is up. If a process fails first, say how."""
    task = board.task
    casts = [["prove"], *[["find"]] * (threads - 1)] if threads > 1 else [["find", "prove"]]
    fields, deadline = task.instance.to_dict(), time.time() + board.seconds_left() - _TIME_TO_REPORT
    inbox: SimpleQueue[tuple[_Child, News | str]] = SimpleQueue()
    children = []
    with ExitStack() as stack:
        for number, roles in enumerate([["prove"]] if task.is_wide else casts):
            try:
                children.append(child := _Child(inbox))
            except OSError as error:
                return f"it could not be started ({error})"
            stack.callback(child.close)
            child.start()
            known = [news for news in (board.best, board.bound, board.routing) if news is not None]
            child.outbox.put((fields, task.objective, deadline, roles, seed * threads + number, known))
        while not board.stopped():
            try:
                sender, news = inbox.get(timeout=min(board.seconds_left(), _LONGEST_WAIT))
            except Empty:
                continue
            if isinstance(news, str):
                return news
            for child in children:
                if child is not sender:
                    child.outbox.put(news)
            board.post(news)
    return None
