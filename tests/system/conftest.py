"""Fixtures for tests that talk to a daemon."""
import importlib.util
import subprocess

import pytest

from daemons import FREE_PORTS, Daemon
from wire import Peer


@pytest.fixture(scope="session")
def pb(root, tmp_path_factory):
    """What protoc makes of the protocol for Python."""
    folder = tmp_path_factory.mktemp("proto")
    subprocess.run(["protoc", f"-I{root / 'proto'}", f"--python_out={folder}", "linkadapt.proto"],
                   check=True)
    spec = importlib.util.spec_from_file_location("linkadapt_pb2", folder / "linkadapt_pb2.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture
def serve(build):
    """Starts daemons, on free ports unless told otherwise. Each must stop cleanly."""
    started = []

    def start(*arguments, listen=FREE_PORTS, **options):
        started.append(Daemon(build, *listen, *arguments, **options))
        return started[-1]
    yield start
    running = [daemon for daemon in started if not daemon.process.stderr.closed]
    assert [daemon.stop() for daemon in running] == [0] * len(running), running[0].log


@pytest.fixture
def connect(pb):
    peers = []

    def start(url, **options):
        peers.append(Peer(pb, url, **options))
        return peers[-1]
    yield start
    for peer in peers:
        peer.socket.close()


@pytest.fixture
def key_file(build, tmp_path):
    path = tmp_path / "key"
    path.touch(0o600)
    path.write_bytes(subprocess.check_output([build / "linkadaptd", "--new-key"]))
    return path
