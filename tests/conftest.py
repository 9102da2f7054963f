"""Fixtures that find the built programs and the optional measured captures."""
import json
import os
import pathlib
import subprocess

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def build():
    return pathlib.Path(os.environ.get("LINKADAPT_BUILD", ROOT / "build"))


@pytest.fixture(scope="session")
def captures():
    if not os.environ.get("CAPTURES"):
        pytest.skip("CAPTURES does not name a folder of measured captures")
    return pathlib.Path(os.environ["CAPTURES"]).resolve()


@pytest.fixture(scope="session")
def cli(build):
    """Runs linkadapt, checks its exit status and returns the finished process."""
    def call(*arguments, status=0, timeout=300, **options):
        done = subprocess.run([build / "linkadapt", *map(str, arguments)], capture_output=True,
                              text=True, timeout=timeout, **options)
        assert done.returncode == status, done.stderr
        return done
    return call


@pytest.fixture(scope="session")
def run(cli):
    """The summary of `linkadapt run`. Settings are one string of KEY=VALUE words."""
    def call(settings="", *arguments):
        assignments = [word for setting in settings.split() for word in ("--set", setting)]
        return json.loads(cli("run", "--json", *assignments, *arguments).stdout)
    return call
