"""The example client that knows only the protocol."""
import json
import os
import pathlib
import subprocess
import sys

import numpy as np

from daemons import address_of


def test_it_gets_the_same_tables_as_the_command_line(root, pb, serve, run, tmp_path):
    host, port = address_of(serve().tcp)
    output = subprocess.check_output(
        [sys.executable, root / "deploy/examples/raw_client.py", host, str(port)], timeout=60,
        env={**os.environ, "PYTHONPATH": pathlib.Path(pb.__file__).parent})
    # The daemon leaves out a second beam that no subcarrier uses.
    bits = np.array([(json.loads(line) + [0] * 16)[:32] for line in output.splitlines()])

    block, k, _, tx = np.ogrid[:20, :16, :1, :2]
    np.save(tmp_path / "in.npy", 0.8 + 0.6 * np.exp(1j * (0.1 * block + tx - np.pi * k / 8)))
    run("feedback.codec=raw feedback.bits=unlimited adapt.outer_loop=false adapt.statistics=known "
        "csi.normalize=false", "--csi", tmp_path / "in.npy", "--save", tmp_path)
    assert np.array_equal(bits, np.load(tmp_path / "bits.npy").swapaxes(1, 2).reshape(20, -1))
    assert len(np.unique(bits[-1])) > 2
