import os
from pathlib import Path

import pytest
from stanio import dump_stan_json

from reefstan.engines import cmdstan_build, embedded
from reefstan.errors import EngineError

# Tests name CmdStan when they want it, so that the rest do not wait for a C++ compiler.
os.environ["REEFSTAN_ENGINE"] = "stanli"


@pytest.fixture(scope="session", autouse=True)
def data_suit_cmdstan_too():
    """stanli takes a Python tuple as an array. CmdStan is sent a Stan tuple, and refuses it."""
    bind = embedded.model

    def checked(program, data):
        assert [name for name in data if "{" in dump_stan_json({"x": data[name]})[1:]] == []
        return bind(program, data)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(embedded, "model", checked)
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("REEFSTAN_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real files: set REEFSTAN_DATA to their folder (see data/README.md)")
    return Path(folder).absolute()


@pytest.fixture(scope="session")
def cmdstan():
    try:
        cmdstan_build.installation()
    except EngineError:
        pytest.skip("needs a working CmdStan: see `reefstan doctor`")
    return "cmdstan"


@pytest.fixture(scope="session", params=["stanli", "cmdstan"])
def engine(request):
    return request.getfixturevalue("cmdstan") if request.param == "cmdstan" else "stanli"
