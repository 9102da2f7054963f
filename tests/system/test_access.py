"""Keys, replays, forgeries and amplification, on a daemon of the test's own."""
import os
import subprocess

import pytest

from daemons import eventually
from wire import RESET, WHOLE, header


def check_config(build, *arguments):
    return subprocess.run([build / "linkadaptd", "--check-config", *arguments],
                          capture_output=True, text=True)


@pytest.mark.parametrize("exposure", ["--listen=tcp://0.0.0.0:0", "--listen=udp://[::]:0",
                                      "--metrics=0.0.0.0:0"])
def test_listening_beyond_loopback_needs_a_key_or_insecure(build, key_file, exposure):
    refused = check_config(build, exposure)
    assert refused.returncode == 2 and "--key-file" in refused.stderr
    assert check_config(build, exposure, "--insecure").returncode == 0
    assert check_config(build, exposure, "--key-file", key_file).returncode == 0


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_a_wrong_missing_or_needless_key_is_refused(serve, cli, key_file, tmp_path, scheme):
    other = tmp_path / "other"
    other.write_text("another key, just as long as it needs to be")
    keyed, plain = serve("--key-file", key_file), serve()
    for daemon, key, words in [(keyed, ["--key-file", other], "the key is wrong"),
                               (keyed, [], "a key is needed"),
                               (plain, ["--key-file", other], "this daemon has none")]:
        errors = cli("run", "--connect", daemon.url(scheme), *key, status=1).stderr
        assert words in errors and len(errors.splitlines()) == 1
    assert keyed.refusals("--key-file", key_file)["wrong_key"] >= 2


def test_the_key_may_be_a_systemd_credential(serve, connect, key_file, tmp_path):
    key = key_file.read_bytes()
    credential = key_file.rename(tmp_path / "linkadapt.key")
    environment = {**os.environ, "CREDENTIALS_DIRECTORY": str(tmp_path)}
    daemon = serve(env=environment)
    assert connect(daemon.tcp).ask_to_open().refusal()[0] == "wrong_key"
    connect(daemon.tcp, key=key).open()
    credential.write_text("-")
    connect(serve(env=environment).tcp).open()


def test_replayed_and_forged_datagrams_change_nothing(serve, connect, pb, key_file):
    daemon = serve("--key-file", key_file)
    peer = connect(daemon.udp, key=key_file.read_bytes()).open()
    peer.step(1)
    peer.send_bytes(peer.sent[-1])
    close = peer.frame(pb.Message(close={}))
    peer.send_bytes(close[:-16] + bytes(16))
    peer.send_bytes(close[:-16])
    connect(daemon.udp, greet=False).send_bytes(close)
    assert peer.step(2).reports_delivered == 2
    assert daemon.refusals("--key-file", key_file) == {"replayed": 1, "forged": 2,
                                                       "wrong_address": 1}


def test_without_a_key_a_session_still_belongs_to_its_address(serve, connect, pb):
    daemon = serve()
    peer = connect(daemon.udp).open()
    connect(daemon.udp, greet=False).send_bytes(peer.frame(pb.Message(close={})))
    assert peer.step(1).sequence == 1 and daemon.refusals() == {"wrong_address": 1}


def test_a_recorded_connection_cannot_be_played_again(serve, connect, key_file):
    daemon = serve("--key-file", key_file, "--metrics", "127.0.0.1:0")
    peer = connect(daemon.tcp, key=key_file.read_bytes()).open()
    peer.step(1)
    connect(daemon.tcp).send_bytes(b"".join(peer.sent))
    eventually(lambda: daemon.metrics()['refusals_total{cause="forged"}'] == 1)
    assert daemon.metrics()["links_opened_total"] == 1
    peer.send_bytes(peer.sent[-1])
    assert peer.refusal()[0] == "forged"


def test_a_recorded_session_cannot_be_played_again(serve, connect, key_file):
    daemon = serve("--key-file", key_file, "--metrics", "127.0.0.1:0")
    peer = connect(daemon.udp, key=key_file.read_bytes()).open()
    peer.send(close={})
    peer.expect("close")
    eventually(lambda: daemon.metrics()["connections"] == 0)
    hello, opening = peer.sent[1:3]
    peer.send_bytes(hello)
    peer.socket.recv(2048)
    peer.send_bytes(opening)
    eventually(lambda: daemon.metrics()['refusals_total{cause="forged"}'] == 1)
    assert daemon.metrics()["links_opened_total"] == 1


@pytest.mark.parametrize("keyed", [False, True])
def test_an_unproven_address_gets_no_more_than_it_sent(serve, connect, pb, key_file, keyed):
    daemon = serve("--metrics", "127.0.0.1:0", *(["--key-file", key_file] if keyed else []))
    peer = connect(daemon.udp, key=key_file.read_bytes() if keyed else None, greet=False)
    wrong = connect(daemon.udp, key=b"some other key of enough bytes", greet=False)
    probes = [peer.frame(sender.hello(os.urandom(16), cookie, padding))
              for sender in (peer, wrong) for cookie in (b"", b"c" * 16)
              for padding in (0, 8, 20, 224)]
    probes += [header(kind, 1, 99) + bytes(size) for kind in (WHOLE, RESET) for size in (0, 15, 16)]
    probes += [peer.frame(pb.Message(status_request={"version": 1})), b"", b"\1"]
    answered = 0
    for probe in probes:
        marker = os.urandom(16)
        peer.socket.send(probe)
        peer.send(peer.hello(marker))
        received = 0
        while marker not in (answer := peer.socket.recv(2048)):
            received += len(answer)
        assert received <= len(probe)
        answered += received > 0
    assert answered >= 6 and daemon.metrics()["connections"] == 0
