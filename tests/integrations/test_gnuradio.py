"""The GNU Radio blocks, and both example flowgraphs, without a display."""
import importlib
import json
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr

from system.daemons import FREE_PORTS, Daemon, eventually

CARRIERS = [-3, -2, 1, 3]


@pytest.fixture(scope="module", autouse=True)
def package(root, build):
    folders = [str(root / "client/python"), str(root / "client/gnuradio")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LINKADAPT_LIBRARY", str(build / "liblinkadapt.so.1"))
        patch.setenv("PYTHONPATH", ":".join(folders))
        patch.setattr(sys, "path", folders + sys.path)
        yield importlib.import_module("linkadapt_gnuradio")


def python(*arguments):
    return subprocess.check_output([sys.executable, *map(str, arguments)], text=True, timeout=600)


@pytest.mark.parametrize("shifted", [True, False])
def test_the_link_block_gives_the_librarys_tables_and_ignores_null_carriers(package, shifted):
    import linkadapt
    channel = np.random.default_rng(0).normal(size=(20, 4, 2, 3, 2)) @ [1, 1j]
    vectors = np.full((20, 8, 6), np.nan, complex)
    vectors[:, CARRIERS] = channel.reshape(20, 4, 6)
    vectors = np.fft.fftshift(vectors, axes=1) if shifted else vectors
    graph, store = gr.top_block(), blocks.message_debug()
    block = package.Link("local", 8, CARRIERS[::-1], tx=3, rx=2, shifted=shifted,
                         settings={"feedback.bits": 600})
    for port in range(6):
        graph.connect(blocks.vector_source_c(vectors[..., port].ravel(), False, 8), (block, port))
    graph.msg_connect(block, "table", store, "store")
    graph.run()

    with linkadapt.Link("local", subcarriers=4, tx=3, rx=2, subcarrier_index=CARRIERS, fft_size=8,
                        bits=600) as link:
        for number, frame in enumerate(channel):
            expected, found = link.request(), package.table_from_message(store.get_message(number))
            for name, value in vars(expected).items():
                assert np.array_equal(getattr(found, name), value), name
            link.report(frame)


def test_the_subscriber_block_passes_on_a_links_tables(package, build):
    import linkadapt
    daemon = Daemon(build, *FREE_PORTS)
    try:
        with linkadapt.Link(daemon.tcp, name="lab") as link:
            graph, store = gr.top_block(), blocks.message_debug()
            block = package.Subscriber(daemon.tcp, "lab")
            graph.msg_connect(block, "table", store, "store")
            graph.start()
            table = link.request()
            eventually(store.num_messages)
            graph.stop()
            graph.wait()
    finally:
        daemon.stop()
    assert np.array_equal(package.table_from_message(store.get_message(0)).beams, table.beams)


def test_settings_that_cannot_work_are_refused_before_the_start(package):
    with pytest.raises(ValueError, match="from -4 to 3"):
        package.Mapper(8, [1, 4], 2)
    with pytest.raises(ValueError, match="one transmit antenna"):
        package.Link("local", 8, CARRIERS, tx=2, from_tag=True)


def test_the_loop_keeps_the_target_and_beats_every_fixed_constellation_that_does(root):
    def measure(*arguments):
        return json.loads(python(root / "deploy/examples/ofdm_loop.py", *arguments))
    adaptive = measure()
    assert adaptive["bit_errors"] > 2000 and adaptive["ber"] <= 1e-3
    # The BER rises with the constellation, so none from the adaptive rate up keeps the target.
    assert measure("--fixed", int(adaptive["bits_per_subcarrier"]))["ber"] > 1e-3
    assert measure("--fixed", 2, "--frames", 300)["ber"] < 1e-3
    assert measure("--frames", 500, "--set", "adapt.outer_loop=false")["ber"] > 2e-3


def test_companion_builds_a_loop_on_gnu_radios_channel_estimates(root, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("GRC_BLOCKS_PATH", str(root / "client/gnuradio/grc"))
    subprocess.run(["grcc", "-o", tmp_path, root / "deploy/examples/siso_loop.grc"], check=True)
    bits, ber = re.search(r"(\d+) bits, BER (\S+)", python(tmp_path / "siso_loop.py")).groups()
    assert int(bits) > 2 * 1500 * 10 * 52 and float(ber) <= 1.1e-3
