import pytest

import rsaform


@pytest.fixture
def read(tmp_path):
    """Reads texts or bytes as files whose names say nothing of their format."""

    def read(first, topology=None, **options):
        paths = []
        for name, content in (("first.dat", first), ("network.dat", topology)):
            if content is not None:
                paths.append(tmp_path / name)
                paths[-1].write_bytes(content.encode() if isinstance(content, str) else content)
        return rsaform.read(*paths, **options)

    return read


@pytest.fixture
def refusal(read):
    """The message with which `read` refuses."""

    def refusal(*contents, **options):
        with pytest.raises(rsaform.InputError) as error:
            read(*contents, **options)
        return str(error.value)

    return refusal
