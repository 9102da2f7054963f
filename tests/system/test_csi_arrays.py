"""NumPy, raw and MATLAB arrays."""
import io
import itertools

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from csi_files import HT20, LEGACY, Converter, fft_bins, gaussian, smooth

AXES = ("block", "subcarrier", "rx", "tx")
CHANNEL = gaussian(7, 12, 2, 3)


@pytest.fixture
def convert(cli, tmp_path):
    return Converter(cli, tmp_path)


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def mat(compressed=False, **variables):
    stream = io.BytesIO()
    scipy.io.savemat(stream, variables, do_compression=compressed)
    return stream.getvalue()


@pytest.mark.parametrize("dtype, order", zip(["<c8", ">c8", "<c16", ">c16"] * 2, "CCCCFFFF"))
def test_npy_of_any_precision_and_order(convert, dtype, order):
    result = convert(npy(CHANNEL.astype(dtype, order=order)), "link.block_ms=2.5")
    assert result.frames.dtype == np.complex64
    assert_array_equal(result.frames, CHANNEL)
    assert_allclose(result.times, np.arange(7) * 0.0025)


def test_axes_in_any_order(convert):
    for number, axes in enumerate(itertools.permutations(range(4))):
        stored = np.ascontiguousarray(CHANNEL.transpose(axes))
        content = mat(H=stored, compressed=number % 4 == 1) if number % 2 else npy(stored)
        names = ",".join(AXES[axis] for axis in axes)
        assert_array_equal(convert(content, f"csi.axes={names}").frames, CHANNEL)


def test_arrays_longer_than_a_slab(convert):
    channel = gaussian(70, 512, 8, 4)
    assert_array_equal(convert(npy(np.asfortranarray(channel))).frames, channel)
    assert_array_equal(convert(mat(H=channel)).frames, channel)


def test_fewer_axes_are_read_or_refused_by_name(convert):
    assert_array_equal(convert(npy(CHANNEL[:, :, 0, 0])).frames, CHANNEL[:, :, :1, :1])
    three = npy(CHANNEL[:, :, 0])
    assert "csi.axes" in convert.refusal(three)
    assert_array_equal(convert(three, "csi.axes=block,subcarrier,tx").frames, CHANNEL[:, :, :1])
    assert_array_equal(convert(three, "link.tx=3").frames, CHANNEL[:, :, :1])
    assert "block,rx,tx,subcarrier" in convert.refusal(npy(gaussian(20, 2, 3, 30)))
    assert "subcarrier,block" in convert.refusal(mat(H=gaussian(30, 100)))
    assert_array_equal(convert(npy(CHANNEL.ravel()), "csi.shape=12,2,3").frames, CHANNEL)


def test_arrays_saved_one_after_another(convert):
    content = b"".join(map(npy, CHANNEL))
    assert_array_equal(convert(content, "csi.axes=subcarrier,rx,tx").frames, CHANNEL)


def test_cut_arrays_keep_their_whole_frames(convert):
    for content, settings in (npy(CHANNEL), ""), (CHANNEL.tobytes(), "csi.shape=12,2,3"):
        result = convert(content[:-5], settings)
        assert_array_equal(result.frames, CHANNEL[:-1])
        assert result.left_out["cut last records"] == 1


def test_raw_needs_its_shape(convert):
    assert "csi.shape" in convert.refusal(CHANNEL.tobytes())
    result = convert(CHANNEL.tobytes(), "link.subcarriers=12 link.rx=2 link.tx=3")
    assert_array_equal(result.frames, CHANNEL)
    result = convert(CHANNEL.transpose(0, 2, 3, 1).tobytes(),
                     "csi.shape=12,2,3 csi.axes=block,rx,tx,subcarrier csi.conjugate=true")
    assert_array_equal(result.frames, CHANNEL.conj())


@pytest.mark.parametrize("shifted", [False, True])
def test_guard_bands_are_found_in_either_order(convert, shifted):
    channel = gaussian(20, 52)
    stored = np.array([fft_bins(frame, LEGACY, 64) for frame in channel])
    stored += 0.01 * gaussian(20, 64, seed=2) * (stored == 0)
    content = npy(np.fft.fftshift(stored, 1) if shifted else stored)
    result = convert(content)
    assert_array_equal(result.frames[:, :, 0, 0], channel)
    assert result.numbers == LEGACY
    assert convert(content, "csi.find_nulls=false").frames.shape[1] == 64


def test_fades_and_gain_slopes_are_not_null_carriers(convert):
    notched = gaussian(20, 64)
    notched[:, 10:20] = 0
    for channel in notched, gaussian(20, 64) * np.logspace(0, -3, 64), np.zeros((3, 64), complex):
        assert convert(npy(channel)).frames.shape[1] == 64


def test_junk_in_null_carriers_needs_a_setting(convert):
    channel = smooth(9, 56)[:, :, 0, 0]
    content = npy(np.array([fft_bins(frame, HT20, 64, junk=9000) for frame in channel]))
    assert "csi.order=wifi" in convert.refusal(content)
    for settings in "csi.order=wifi", "csi.order=fft csi.nulls=0,29..35":
        result = convert(content, settings)
        assert_array_equal(result.frames[:, :, 0, 0], channel)
        assert result.numbers == HT20


def test_mat_variables(convert):
    assert_array_equal(convert(mat(H=CHANNEL, snr=20, label="lab")).frames, CHANNEL)
    assert_array_equal(convert(mat(log={"H": CHANNEL, "snr": 20})).frames, CHANNEL)
    assert_array_equal(convert(mat(beams=2 * CHANNEL, channel=CHANNEL)).frames, CHANNEL)
    two = mat(first=2 * CHANNEL, second=CHANNEL.astype(complex), compressed=True)
    assert all(word in convert.refusal(two) for word in ("csi.variable", "first", "second"))
    assert_array_equal(convert(two, "csi.variable=Second").frames, CHANNEL)
    result = convert(two[:-20])
    assert_array_equal(result.frames, 2 * CHANNEL)
    assert result.left_out == {"cut or damaged variables": 1}


def test_mat_cells_hold_one_frame_each(convert):
    cells = np.empty(8, object)
    cells[:] = [*CHANNEL, np.zeros((0, 0))]
    assert "csi.axes" in convert.refusal(mat(frames=cells))
    result = convert(mat(frames=cells, compressed=True), "csi.axes=subcarrier,rx,tx")
    assert_array_equal(result.frames, CHANNEL)
    assert result.left_out == {"records without CSI": 1}


@pytest.mark.parametrize("content, settings, cause", [
    (b"", "", "empty"),
    (b"Dear reader,\nthis is no channel.\n", "", "no known CSI format"),
    (np.random.default_rng(1).bytes(5000), "", "no known CSI format"),
    (b"PK\3\4" + bytes(50), "", "ZIP"),
    (npy(CHANNEL)[:40], "", "header"),
    (npy(CHANNEL.real), "", "complex64"),
    (npy(np.array([{}], object)), "", "pickle"),
    (npy(CHANNEL[:0]), "", "no frames"),
    (npy(gaussian(1, 4097)), "", "4096"),
    (npy(CHANNEL[None]), "", "more than 4 axes"),
    (npy(np.asfortranarray(CHANNEL))[:-8], "", "cut short"),
    (npy(CHANNEL), "link.tx=4", "link.tx=3"),
    (npy(CHANNEL), "csi.nulls=12", "csi.nulls"),
    (npy(CHANNEL), "csi.nulls=0..11", "csi.nulls"),
    (npy(CHANNEL), "csi.axes=block,rx,rx,tx", "csi.axes"),
    (npy(CHANNEL), "csi.sender=02:00:00:00:00:01", "csi.sender"),
    (mat(H=CHANNEL.real), "", "csi.variable"),
    (mat(H=CHANNEL)[:-8], "", "cut"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_input_is_refused_and_leaves_nothing(convert, tmp_path, content, settings, cause):
    assert cause in convert.refusal(content, settings)
    assert [path.name for path in tmp_path.iterdir()] == ["input"]


def test_convert_never_overwrites_its_input(cli, tmp_path):
    for name in "capture.dat", "channel.npy":
        (tmp_path / name).write_bytes(npy(CHANNEL))
    for name in "capture.dat", "channel.npy":
        cli("convert", tmp_path / "channel.npy", tmp_path / name, status=2)
        assert (tmp_path / name).read_bytes() == npy(CHANNEL)


def test_mat_sizes_are_checked_against_the_data(convert):
    content = bytearray(mat(note={"x": 1}, H=CHANNEL))
    content[160:164] = (2**30).to_bytes(4, "little")
    result = convert(bytes(content))
    assert_array_equal(result.frames, CHANNEL)
    assert result.left_out == {"cut or damaged variables": 1}
    content = bytearray(mat(H=CHANNEL))
    content[160] += 1
    assert "damaged" in convert.refusal(bytes(content))
