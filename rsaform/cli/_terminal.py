"""What all commands share: exit codes, and remarks on standard error."""

from enum import IntEnum

import click

from rsaform._errors import printable


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_PLAN = 4
    INTERRUPTED = 130


def say(message: str) -> None:
    """Tell the user something that is not the command's result."""
    click.echo("\n".join(map(printable, message.split("\n"))), err=True)
