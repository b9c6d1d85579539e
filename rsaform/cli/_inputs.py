"""The INSTANCE argument and the options that say how to read it."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from rsaform._errors import InputError

Command = Callable[..., Any]

_OPTIONS: dict[str, dict[str, Any]] = {
    "topology": {"metavar": "FILE", "help": "The network, where INSTANCE holds only the demands."},
    "slots": {
        "type": click.IntRange(1),
        "metavar": "N",
        "help": "Slots on each link, in place of the file's.",
    },
    "link_mode": {
        "type": click.Choice(["duplex", "oneway", "shared"]),
        "help": "What a link of the file is, in place of the format's default.",
    },
    "encoding": {"metavar": "NAME", "help": "The encoding of files that are not Unicode, such as cp1250."},
}


def instance_input(command: Command) -> Command:
    """Add INSTANCE and the reading options. The command gets the keyword `instance` in their place."""
    return _reading(command, required=True)


def optional_instance_input(command: Command) -> Command:
    """As `instance_input`, but `instance` is None if neither INSTANCE nor --topology is given."""
    return _reading(command, required=False)


def _reading(command: Command, required: bool) -> Command:
    @wraps(command)
    def with_instance(*, instance: str | None, **others: Any) -> Any:
        from rsaform.formats._read import read

        options = {name: value for name in _OPTIONS if (value := others.pop(name)) not in (None, ())}
        path = options.pop("topology", None) if instance is None else instance
        if path is None and options:
            raise InputError(f"{_flag(next(iter(options)))} says how to read a file. Name the file too.")
        return command(instance=None if path is None else read(path, **options), **others)

    for name, settings in reversed(_OPTIONS.items()):
        click.option(_flag(name), name, **settings)(with_instance)
    return click.argument("instance", required=required)(with_instance)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
