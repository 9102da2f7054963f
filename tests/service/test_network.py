"""A keyed link between two network namespaces. `make test-network` makes this process's own."""
import json
import os
import socket
import subprocess

import pytest

from daemons import eventually

AGENT, DAEMON = "192.0.2.1", "192.0.2.2"
LOSSY = """table inet lossy {
    chain input {
        type filter hook input priority 0
        meta l4proto udp counter numgen random mod 10 0 counter drop
    }
}"""


@pytest.fixture
def far_side():
    """The words that run a command in a second namespace, at the other end of a veth pair."""
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == [], \
        "this needs a namespace of its own: run make test-network"
    with subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE) as holder:
        eventually(lambda: os.readlink(f"/proc/{holder.pid}/ns/net")
                   != os.readlink("/proc/self/ns/net"))
        enter = ["nsenter", "--net", f"--target={holder.pid}"]
        ip([], f"link add near type veth peer name far netns {holder.pid}")
        for side, device, address in [([], "near", AGENT), (enter, "far", DAEMON)]:
            ip(side, f"address add {address}/24 dev {device}")
            ip(side, f"link set {device} gso_max_segs 1 up")  # so that datagrams are lost singly
        yield enter
        ip([], "link delete near")


@pytest.fixture
def daemon(far_side, serve, key_file):
    return serve("--key-file", key_file, prefix=far_side,
                 listen=("--listen", f"tcp://{DAEMON}:0", "--listen", f"udp://{DAEMON}:0"))


def ip(side, words):
    subprocess.run([*side, "ip", *words.split()], check=True)


def share_lost(side):
    listing = json.loads(subprocess.check_output([*side, "nft", "--json", "list", "ruleset"]))
    rule = next(item["rule"] for item in listing["nftables"] if "rule" in item)
    seen, lost = (step["counter"]["packets"] for step in rule["expr"] if "counter" in step)
    return lost / seen


def test_a_wrong_key_a_replay_and_a_forged_close_are_counted(daemon, connect, cli, pb, key_file):
    wrong = key_file.with_name("wrong")
    wrong.write_text("a key that the daemon does not have")
    refused = cli("run", "--connect", daemon.udp, "--key-file", wrong, status=1)
    assert "the key is wrong" in refused.stderr
    peer = connect(daemon.udp, key=key_file.read_bytes()).open()
    peer.step(1)
    peer.send_bytes(peer.sent[-1])
    peer.send_bytes(peer.frame(pb.Message(close={}))[:-16] + bytes(16))
    assert peer.step(2).reports_delivered == 2
    refusals = daemon.refusals("--key-file", key_file)
    assert refusals.pop("wrong_key") >= 1 and refusals == {"replayed": 1, "forged": 1}


@pytest.mark.parametrize("settings", [
    "run.blocks=4000",
    "run.blocks=4000 run.clock=real link.block_ms=10 feedback.delay_ms=10 channel.doppler_hz=10"],
    ids=["virtual", "real"])
def test_the_ber_target_is_kept_with_a_tenth_of_the_packets_lost(daemon, far_side, run, key_file,
                                                                 settings):
    for side in ([], far_side):
        subprocess.run([*side, "nft", "flush ruleset\n" + LOSSY], check=True)
    summary = run(settings, "--connect", daemon.udp, "--key-file", key_file)
    lost = [share_lost(side) for side in ([], far_side)]
    print(f"\nlost {lost[0]:.1%} and {lost[1]:.1%}: BER {summary['ber']:.3g} at "
          f"{summary['bits_per_subcarrier']:.2f} bits per subcarrier, "
          f"{summary['late_tables']} late tables, "
          f"{summary['reports_delivered']} of {summary['reports_sent']} reports delivered")
    assert lost == pytest.approx([0.1, 0.1], abs=0.02)
    assert summary["ber"] <= 1.1e-3
    assert summary["bits_per_subcarrier"] > summary["bits_per_subcarrier_no_csi"]
