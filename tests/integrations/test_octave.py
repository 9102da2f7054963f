"""The example for MATLAB and Octave."""
import os
import re
import subprocess


def test_a_channel_goes_in_and_tables_come_back(root, build, tmp_path):
    script = f"rand('seed', 1); source('{root}/deploy/examples/adapt_channel.m'); " \
             "printf('mismatch %g\\n', std(double(result.channel(:)) ./ H(:)));"
    output = subprocess.check_output(
        ["octave-cli", "--no-init-file", "--no-history", "--eval", script], text=True, timeout=300,
        env={**os.environ, "PATH": f"{build}:{os.environ['PATH']}", "TMPDIR": str(tmp_path)})
    rate, ber = map(float, re.search(r"(\S+) bits per subcarrier, BER (\S+)", output).groups())
    assert rate > 6 and ber <= 1.1e-3
    assert 10 < float(re.search(r"received SNR (\S+) dB", output)[1]) < 35
    assert float(re.search(r"mismatch (\S+)", output)[1]) < 1e-5
    assert list(tmp_path.iterdir()) == []
