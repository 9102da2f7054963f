"""The scheme minpower through the real daemon, with its BER counted by the modem."""
import math

import pytest

SCHEME = "adapt.scheme=minpower "
ONE_ANTENNA = "link.tx=1 link.rx=1 adapt.rate=25 "
AT_ONCE = "feedback.delay_ms=0 channel.estimation_error_db=none channel.doppler_hz=300 "


def power_db(summary):
    return 10 * math.log10(summary["mean_power"])


def ber_over_target(summary):
    return summary["ber"] / summary["ber_target"]


@pytest.mark.parametrize("settings", [
    "",
    "channel.estimation_error_db=-5",
    "feedback.delay_ms=2.5 feedback.jitter_ms=2",
    "feedback.loss=0.3 feedback.outage_start_ms=500 feedback.outage_ms=1000",
    "feedback.bits=unlimited link.subcarriers=32 link.symbols_per_block=16",
    "feedback.bits=20 channel.profile=TDL-C",
    "feedback.bits=0",
    "minpower.interpolation=exact minpower.bits=2",
    "minpower.transmitter=C minpower.power=rc3 feedback.loss=0.1",
    "link.tx=1 link.rx=1 channel.doppler_hz=30 channel.taps=16 adapt.ber=1e-2",
    "link.tx=1 link.rx=1 channel.taps=2 minpower.bits=1 adapt.rate=20 adapt.ber=3e-3 " + AT_ONCE,
])
def test_the_ber_is_kept_without_waste(run, settings):
    summary = run(SCHEME + "run.blocks=3000 " + settings)
    assert 0.75 < ber_over_target(summary) < 1.15


@pytest.mark.parametrize("settings", [
    "adapt.statistics=learned",
    "adapt.statistics=learned channel.change_ms=1000 channel.doppler_hz=20 "
    "channel.changed_doppler_hz=200 feedback.loss=0.1",
    "channel.line_of_sight_db=15 link.tx=1 link.rx=1 minpower.bits=1 " + AT_ONCE,
    "channel.tx_correlation=0.9 channel.rx_correlation=0.8",
])
def test_the_ber_is_kept_where_the_model_is_not_exact(run, settings):
    summary = run(SCHEME + "run.blocks=2000 " + settings)
    assert summary["feedback_bits_per_report"] <= 192
    assert 0.3 < ber_over_target(summary) < 1.1


@pytest.mark.parametrize("ber, saving_db", [("1e-2", 8), ("1e-3", 15), ("1e-4", 24)])
def test_two_bits_save_what_the_paper_says(run, ber, saving_db):
    link = (SCHEME + ONE_ANTENNA + AT_ONCE + "channel.taps=64 channel.gain_spread_db=10 "
            f"adapt.ber_model=paper adapt.ber={ber} run.blocks=300 feedback.bits=unlimited ")
    quantized = power_db(run(link + "minpower.bits=2"))
    statistical = power_db(run(link + "minpower.csi=statistical"))
    assert statistical - quantized == pytest.approx(saving_db, abs=1.5)
    assert 0 < quantized - power_db(run(link + "minpower.csi=perfect")) < 1.5


def test_a_large_link_carries_its_rate(run):
    summary = run(SCHEME + "link.subcarriers=1024 adapt.rate=4000 feedback.bits=2048 "
                  "channel.gain_spread_db=10 run.blocks=20")
    assert summary["bits_per_subcarrier"] == pytest.approx(4000 / 1024)


def test_the_example_scenario_keeps_its_ber(run, root):
    summary = run("run.blocks=2000", root / "deploy/scenarios/minpower.json")
    assert summary["feedback_bits_per_report"] == 128
    assert 0.75 < ber_over_target(summary) < 1.15


@pytest.mark.parametrize("name", ["walk_2x2.dat", "walk_ymh1.dat"])
def test_a_measured_channel_keeps_its_ber(run, captures, name):
    summary = run(SCHEME + "link.symbols_per_block=64", "--csi", captures / "intel" / name)
    assert 0.4 < ber_over_target(summary) < 1.1


@pytest.mark.parametrize("settings, advice", [
    ("adapt.rate=769", "at most 768"),
    ("adapt.rate=25 adapt.square_only=true", "26 would work"),
    ("minpower.csi=perfect", "at least 2048"),
    ("adapt.statistics=learned feedback.bits=20", "at least 32"),
    ("adapt.statistics=learned minpower.transmitter=B", "use A"),
    ("minpower.quantizer=optimal minpower.bits=5", "up to 4"),
    ("feedback.codec=raw", "gain"),
])
def test_a_refusal_says_what_would_work(cli, settings, advice):
    words = [word for setting in (SCHEME + settings).split() for word in ("--set", setting)]
    assert advice in cli("run", *words, status=2).stderr
