"""Live input: a frame is used as soon as it is whole."""
import io
import subprocess

import numpy as np
import pytest

from csi_files import (HT20, atheros_record, esp32_line, fft_bins, intel_record, nexmon_packet,
                       pcap, pcapng, smooth)

FRAMES = 5


def packets():
    return [(100 * i, nexmon_packet(fft_bins(frame[:, core, 0], HT20, 64), i, core))
            for i, frame in enumerate(smooth(FRAMES, 56, 2)) for core in range(2)]


def arrays():
    stream = io.BytesIO()
    for frame in smooth(FRAMES, 8):
        np.save(stream, frame[None])
    return stream.getvalue()


STREAMS = {
    "npy": arrays(),
    "intel5300": b"".join(b"\0\2\xc1x" + intel_record(frame, 100 * i)
                          for i, frame in enumerate(smooth(FRAMES, 30, 3))),
    "atheros": b"".join(atheros_record(frame, 100 * i)
                        for i, frame in enumerate(smooth(FRAMES, 56))),
    "pcap": pcap(packets()),
    "pcapng": pcapng(packets()),
    "esp32": "".join(esp32_line(frame.ravel(), 100 * i) + "\r\n"
                     for i, frame in enumerate(smooth(FRAMES, 64))).encode("utf-16"),
    "csv": ("block,subcarrier,re,im\n"
            + "".join(f"{i},{k},1,{i}\n" for i in range(FRAMES) for k in range(4))).encode(),
}


@pytest.mark.parametrize("name", STREAMS)
def test_the_last_frame_does_not_wait_for_the_pipe_to_close(build, tmp_path, name):
    command = [build / "linkadapt", "convert", "-", tmp_path / "out.npy", "--set", "csi.warmup=2",
               "--set", f"run.blocks={FRAMES}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as program:
        program.stdin.write(STREAMS[name])
        program.stdin.flush()
        assert program.wait(timeout=60) == 0
    assert len(np.load(tmp_path / "out.npy")) == FRAMES
