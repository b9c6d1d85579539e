"""What is released keeps working: the public names, and files stored by earlier releases."""

import json
from pathlib import Path

import pytest

import rsaform
import rsaform.ir
import rsaform_backends
from support import ROOT

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize(
    ("module", "page"), [(rsaform, "api"), (rsaform.ir, "own-families"), (rsaform_backends, "backends")]
)
def test_every_public_name_exists_and_is_in_the_manual(module, page):
    manual = (ROOT / "docs" / f"{page}.md").read_text()
    for name in module.__all__:
        assert getattr(module, name) is not None
        assert f"`{name}" in manual or f".{name}`" in manual, name


def test_a_version_1_instance_and_result_open_whole():
    instance = rsaform.read(STORED / "instance-1.json")
    assert instance.to_dict() == json.loads((STORED / "instance-1.json").read_text())
    stored = json.loads((STORED / "result-1.json").read_text())
    result = rsaform.Result.from_dict(stored)
    assert result.to_dict() == stored
    assert rsaform.check(instance, result.plan) == []
    assert rsaform.solve(instance, objective="length").objective == result.objective == 480.5
