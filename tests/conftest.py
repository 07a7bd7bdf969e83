import json
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.daemon import Daemon
from trimtab.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of real inputs and reference values, which is not part of the repository."""
    if not DATA.is_dir():
        pytest.skip("needs the public data sets in ../shared/data")
    return DATA


@pytest.fixture(scope="session")
def expected(data):
    return json.loads((data / "expected.json").read_text())


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run `trimtab` in this process, which spares each test the start-up of Numba."""
    import numba  # noqa: F401  or a first, small `simulate` would switch it off for all tests

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Save text or bytes under a name, and return the path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def serve(tmp_path):
    """Start a daemon on free loopback ports, with its configuration and state in `tmp_path`."""
    started = []

    def start(config, wait_until_ready=True, **client_options):
        started.append(Daemon(tmp_path, config, **client_options))
        return started[-1].start(wait_until_ready)

    yield start
    for daemon in started:
        daemon.stop()
        print(daemon.log)
