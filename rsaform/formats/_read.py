"""Instances from files."""

from pathlib import Path

from rsaform._errors import InputError
from rsaform._files import PathLike
from rsaform.formats._json import parse_json
from rsaform.formats._text import blaming, read_text
from rsaform.problem._instance import Instance


def read(
    path: PathLike,
    topology: PathLike | None = None,
    *,
    slots: int | None = None,
    link_mode: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> Instance:
    """The instance in a JSON file, or in a file of demands and a file of links."""
    if topology is None:
        data = parse_json(read_text(path, encoding), path)
        with blaming(path):
            return Instance.from_dict(data)
    with blaming(path):
        try:
            _, *links = _rows(topology, encoding)
            (count, _), *demands = _rows(path, encoding)
        except ValueError as error:
            raise InputError(str(error)) from None
        ends = sorted({end for row in links for end in row[:2]})
        return Instance.from_dict(
            {
                "name": Path(path).stem,
                "slots": slots or count,
                "nodes": [{"id": end} for end in ends],
                "links": [
                    dict(zip(("source", "target", "length"), row, strict=False), mode=link_mode or "duplex")
                    for row in links
                ],
                "demands": [dict(zip(("source", "target", "volume"), row, strict=False)) for row in demands],
            }
        )


def _rows(path: PathLike, encoding: str | None) -> list[list[float]]:
    lines = (line.partition("#")[0].split() for line in read_text(path, encoding).splitlines())
    return [list(map(float, cells)) for cells in lines if cells]
