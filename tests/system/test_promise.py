"""The promise: the most rate that the feedback allows, with the BER target kept.

`make test-promise` sets THOROUGH: five seeds, both kinds of statistics, the whole grid, and every
run scored again by the reference judge where REFERENCE names it.
"""
import json
import os
import pathlib
import subprocess
import sys

import numpy as np
import pytest

THOROUGH = bool(os.environ.get("THOROUGH"))
SEEDS = range(1, 6) if THOROUGH else [1]
QUICKLY = ("--in-process", "--no-baselines")

HARDSHIPS = [
    "feedback.loss=0.1",
    "feedback.jitter_ms=1",
    "feedback.delay_ms=20",
    "feedback.delay_ms=20 channel.doppler_hz=10 feedback.loss=0.1",
    "feedback.outage_start_ms=1000 feedback.outage_ms=1000",
    "channel.doppler_hz=10 channel.change_ms=2000 channel.changed_doppler_hz=100",
    "channel.change_ms=2000 channel.changed_doppler_hz=1000",
    "channel.profile=TDL-C",
    "channel.line_of_sight_db=10",
    "link.snr_db=0",
    "link.snr_db=35",
    "adapt.ber=1e-2",
    "link.tx=1 link.rx=1",
    "link.tx=8 link.rx=8 run.blocks=600",
] + THOROUGH * [
    "link.snr_db=10",
    "adapt.ber=1e-4 run.blocks=8000",
    "adapt.ber=1e-5 run.blocks=50000",
    "link.tx=2 link.rx=1",
    "link.tx=2 link.rx=2",
    "link.tx=4 link.rx=4",
]

MIMO_CAPTURES = ["intel/run_lh_1.dat", "intel/walk_2x2.dat", "intel/walk_ymh1.dat",
                 "intel/sample_0x5_64_3000.dat", "intel/run_lh_1.scaled.npy",
                 "intel/walk_2x2.scaled.npy", "intel/walk_ymh1.scaled.npy",
                 "atheros/ath_csi_1.dat"]

RIVALS = ["feedback.codec=taps", "feedback.codec=subcarrier", "adapt.scheme=beam2d",
          "adapt.scheme=multiplex", "adapt.scheme=robust", "adapt.scheme=fixed"]
GRID = ([(delay, bits) for delay in (0, 1, 2, 4, 8, 20) for bits in (16, 48, 192, 512, 4096)]
        if THOROUGH else [(1, 48), (4, 192)])


@pytest.fixture
def kept_rate(run, tmp_path):
    """The rate of a run, once it is shown to keep its target."""
    def call(settings, *arguments):
        judged = THOROUGH and os.environ.get("REFERENCE")
        saving = ("--save", tmp_path / "run") if judged else ()
        summary = run(settings, *QUICKLY, *saving, *arguments)
        assert 0 < summary["ber"] <= 1.1 * summary["ber_target"]
        print(f"{summary['bits_per_subcarrier']:.2f} bits at BER {summary['ber']:.3g}: {settings}")
        if judged:
            given = dict(word.split("=") for word in settings.split())
            verdict = json.loads(subprocess.check_output(
                [sys.executable, "-B", pathlib.Path(judged, "judge.py"), tmp_path / "run",
                 given.get("link.snr_db", "20")]))
            assert verdict["ber"] <= 1.1 * summary["ber_target"]
            assert verdict["bits_per_subcarrier"] == pytest.approx(summary["bits_per_subcarrier"])
            assert verdict["peak_block_power"] <= 1.0001
        return summary["bits_per_subcarrier"]
    return call


@pytest.mark.parametrize("seed", SEEDS)
def test_the_reference_link_known_and_as_a_file(run, kept_rate, tmp_path, seed):
    assert kept_rate(f"run.seed={seed}") >= 10.5
    run(f"run.seed={seed} adapt.scheme=fixed", *QUICKLY, "--save", tmp_path / "channel")
    assert kept_rate(f"run.seed={seed}", "--csi", tmp_path / "channel" / "channel.npy") >= 9.5


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", MIMO_CAPTURES)
def test_measured_channels(run, kept_rate, captures, name, seed):
    source = ("--csi", captures / name)
    papers = run("adapt.scheme=beam2d adapt.ber_model=paper", "--in-process", *source)
    rate = kept_rate(f"feedback.bits=512 feedback.delay_ms=10 run.seed={seed}", *source)
    assert rate >= 0.95 * papers["bits_per_subcarrier_perfect_csi"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("statistics", ["learned"] + THOROUGH * ["known"])
@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_the_target_holds(kept_rate, hardship, statistics, seed):
    assert kept_rate(f"{hardship} adapt.statistics={statistics} run.seed={seed}") > 0.5


def test_known_statistics_that_turn_out_wrong(kept_rate):
    assert kept_rate("channel.doppler_hz=1 feedback.bits=512 channel.change_ms=1000 "
                     "channel.changed_doppler_hz=100") > 7


@pytest.mark.parametrize("delay, bits", GRID)
def test_auto_is_as_good_as_any_rival(run, kept_rate, delay, bits):
    link = f"feedback.delay_ms={delay} feedback.bits={bits} run.blocks={4000 if THOROUGH else 1500}"
    rate = kept_rate(link)
    for rival in RIVALS + THOROUGH * ["adapt.scheme=codebook"]:
        if bits > 16 or "subcarrier" not in rival:
            other = run(f"{link} {rival}", *QUICKLY)
            share = 1 if "fixed" in rival else 0.98
            assert other["ber"] > 1.1e-3 or rate >= share * other["bits_per_subcarrier"], rival


def test_the_outer_loop_shows_in_the_tables_and_can_be_switched_off(run):
    hopeful = "channel.tx_correlation=0.9 feedback.delay_ms=6 run.blocks=2000"
    with_loop = run(hopeful, *QUICKLY)
    without = run(f"{hopeful} adapt.outer_loop=false", *QUICKLY)
    assert with_loop["ber"] <= 1.1e-3 < 1.5e-3 < without["ber"]
    assert with_loop["mean_margin_db"] > 0.5 and without["mean_margin_db"] == 0
    assert run(f"{hopeful} adapt.ber_model=paper", *QUICKLY)["mean_margin_db"] == 0


def gaussian(*shape):
    return np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


@pytest.mark.parametrize("taps", [6, 64])
def test_a_channel_that_is_new_in_every_frame(run, tmp_path, taps):
    np.save(tmp_path / "in.npy", np.fft.fft(gaussian(600, taps, 2, 4), 64, axis=1))
    source = ("--in-process", "--csi", tmp_path / "in.npy")
    at_once = run("feedback.delay_ms=0 feedback.bits=unlimited", *source)
    assert at_once["bits_per_subcarrier"] > 0.9 * at_once["bits_per_subcarrier_perfect_csi"]
    late = run("", *source)
    assert late["bits_per_subcarrier"] > 0.9 * late["bits_per_subcarrier_no_csi"]
    assert max(at_once["ber"], late["ber"]) <= 1.1e-3


def test_a_frequency_offset_is_aligned_away(run, kept_rate, tmp_path):
    run("run.blocks=1500 adapt.scheme=fixed", *QUICKLY, "--save", tmp_path / "clean")
    channel = np.load(tmp_path / "clean" / "channel.npy")
    np.save(tmp_path / "in.npy", channel * np.exp(0.7j * np.arange(1500))[:, None, None, None])
    assert kept_rate("", "--csi", tmp_path / "in.npy") > 10
