"""Writers of every CSI format, from the formats' descriptions, and a way to convert the result."""
import re
import struct

import numpy as np

SENDER = bytes.fromhex("020000aabbcc")
LEGACY = [n for n in range(-26, 27) if n]
HT20 = [n for n in range(-28, 29) if n]
HT40 = [n for n in range(-58, 59) if abs(n) > 1]


def gaussian(*shape, seed=1):
    rng = np.random.default_rng(seed)
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)).astype(np.complex64)


def smooth(frames, bins, rx=1, tx=1, size=30, seed=1):
    """Whole numbers that vary gently across the subcarriers, without deep fades."""
    phase = np.exp(2j * np.pi * np.random.default_rng(seed).random((2, frames, 1, rx, tx)))
    turn = np.exp(-2j * np.pi * np.arange(bins) / 64)[:, None, None]
    return np.round(size * (phase[0] + 0.3 * phase[1] * turn))


def pack_bits(fields):
    """(value, width) pairs, lowest bit first."""
    number = used = 0
    for value, width in fields:
        number |= (int(value) & (2**width - 1)) << used
        used += width
    return number.to_bytes((used + 7) // 8, "little")


def intel_record(frame, clock_us, antennas=(0, 1, 2), rate=0x100):
    """Row j of `frame` (30, rx, tx) is stored as the row of antennas[j]."""
    _, rx, tx = frame.shape
    matrix = pack_bits(field for values in frame for field in
                       [(0, 3)] + [(p, 8) for v in values.flat for p in (v.real, v.imag)])
    order = sum(antenna << 2 * row for row, antenna in enumerate(antennas))
    body = struct.pack("<IHxxBB3BbBBHH", clock_us % 2**32, 0, rx, tx, 40, 0, 37, -90, 30, order,
                       len(matrix), rate) + matrix
    return struct.pack(">HB", len(body) + 1, 0xBB) + body


def atheros_record(frame, clock_us, order="<", sender=SENDER, phy_error=0):
    tones, rx, tx = frame.shape
    matrix = pack_bits((p, 10) for v in frame.transpose(0, 2, 1).flat for p in (v.imag, v.real))
    payload = bytes(10) + sender + bytes(14)
    body = struct.pack(order + "QHH11BH", clock_us, len(matrix), 2437, phy_error, 0, 0x88,
                       tones > 56, tones, rx, tx, 50, 45, 45, 45, len(payload)) + matrix + payload
    return struct.pack(order + "H", len(body)) + body


def fft_bins(values, numbers, size, junk=0):
    bins = np.full(size, junk, complex)
    bins[numbers] = values
    return bins


def nexmon_packet(bins, sequence, core=0, stream=0, chip=0x65, packing=None, sender=SENDER):
    """`packing` is (mantissa bits, exponent bits, exponent)."""
    if packing:
        width, exponent_bits, exponent = packing
        values = b"".join(pack_bits(
            [(exponent, exponent_bits), (abs(v.imag), width - 1), (v.imag < 0, 1),
             (abs(v.real), width - 1), (v.real < 0, 1)]).ljust(4, b"\0") for v in bins)
    else:
        values = np.stack([bins.real, bins.imag], 1).astype("<i2").tobytes()
    payload = struct.pack("<HbB6sHBBHH", 0x1111, -50, 8, sender, sequence << 4, 0,
                          core | stream << 3, 0xD826, chip) + values
    udp = struct.pack(">4H", 5500, 5500, 8 + len(payload), 0) + payload
    ip = struct.pack(">BxH4xBB10x", 0x45, 20 + len(udp), 1, 17)
    return b"\xff" * 6 + b"NEXMON\x08\x00" + ip + udp


def pcap(packets, order="<", nanoseconds=False):
    """`packets` are (microseconds, bytes)."""
    magic, unit = (0xA1B23C4D, 1000) if nanoseconds else (0xA1B2C3D4, 1)
    return struct.pack(order + "IHH8xII", magic, 2, 4, 65535, 1) + b"".join(
        struct.pack(order + "4I", t // 10**6, t % 10**6 * unit, len(p), len(p)) + p
        for t, p in packets)


def pcapng(packets):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)
    return (block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
            + block(1, struct.pack("<HHI", 1, 0, 65535))
            + b"".join(block(6, struct.pack("<5I", 0, t >> 32, t % 2**32, len(p), len(p)) + p)
                       for t, p in packets))


ESP_CSI_HEADER = ("type,id,mac,rssi,rate,sig_mode,mcs,bandwidth,smoothing,not_sounding,aggregation,"
                  "stbc,fec_coding,sgi,noise_floor,ampdu_cnt,channel,secondary_channel,"
                  "local_timestamp,ant,sig_len,rx_state,len,first_word,data")


def esp32_line(bins, clock_us, esp_csi=False, secondary=0, wide=0, sender=SENDER):
    numbers = [str(int(p)) for v in bins for p in (v.imag, v.real)]
    head = (f"CSI_DATA,{7 if esp_csi else 'AP'},{sender.hex(':')},-60,11,1,0,{wide},1,1,0,0,0,0,"
            f"-93,0,6,{secondary},{clock_us},0,101,0")
    if esp_csi:
        return f'{head},{len(numbers)},0,"[{",".join(numbers)}]"'
    return f"{head},0,80.36,384,[{' '.join(numbers)} ]"


class Converted:
    def __init__(self, folder, report):
        self.frames = np.load(folder / "out.npy")
        self.times = np.load(folder / "times.npy")
        self.report = report
        self.left_out = {what: int(n) for what, n in re.findall(r"left out, (.*): (\d+)", report)}
        listed = re.search(r"subcarrier numbers: (.*)", report)
        runs = [run.split("..") for run in listed[1].split(",")] if listed else []
        self.numbers = [n for run in runs for n in range(int(run[0]), int(run[-1]) + 1)]


class Converter:
    """Takes a path, bytes or text, and settings as KEY=VALUE words."""

    def __init__(self, cli, folder):
        self.cli = cli
        self.folder = folder

    def call(self, content, settings, status):
        if isinstance(content, (bytes, str)):
            path = self.folder / "input"
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            content = path
        options = [word for setting in settings.split() for word in ("--set", setting)]
        return self.cli("convert", content, self.folder / "out.npy", "--times",
                        self.folder / "times.npy", *options, status=status)

    def __call__(self, content, settings=""):
        return Converted(self.folder, self.call(content, settings, 0).stdout)

    def refusal(self, content, settings=""):
        message = self.call(content, settings, 2).stderr
        assert message.count("\n") == 1
        return message
