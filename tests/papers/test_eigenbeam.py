"""The scheme eigenbeam through the real daemon, with its errors counted by the modem."""
import pytest


@pytest.fixture(scope="module")
def example(run, root):
    return lambda settings="": run("run.blocks=600 link.snr_db=13 link.symbols_per_block=4 "
                                   + settings, root / "deploy/scenarios/eigenbeam.json")


def test_the_reference_link_carries_four_bits_at_even_power(run):
    summary = run("adapt.scheme=eigenbeam run.blocks=300")
    assert summary["codec"] == "covariance"
    assert summary["bits_per_subcarrier"] == 4
    assert summary["mean_power"] == pytest.approx(1)
    assert 0 < summary["ber"] < 2e-3


def test_the_search_beats_both_baselines(example):
    search = example()["ber"]
    assert 0 < search < 0.8 * example("eigenbeam.loading=fischer_huber")["ber"]
    assert search < 0.5 * example("eigenbeam.loading=no_csi")["ber"]


def test_a_few_bits_over_a_bad_link_do_nearly_as_well(example):
    poor = example("feedback.bits=12 feedback.loss=0.2 feedback.jitter_ms=3")
    assert poor["feedback_bits_per_report"] == 12
    assert poor["ber"] < 1.3 * example("feedback.bits=unlimited")["ber"]


def test_a_measured_covariance_is_better_than_none(run, captures):
    link = "adapt.scheme=eigenbeam link.snr_db=12 "
    file = ("--csi", captures / "intel/walk_ymh1.dat")
    assert run(link, *file)["ber"] < 0.5 * run(link + "eigenbeam.loading=no_csi", *file)["ber"]


@pytest.mark.parametrize("setting, advice", [("adapt.rate=3073", "at most 3072"),
                                             ("feedback.bits=0", "at least 1")])
def test_a_refusal_says_what_would_work(cli, setting, advice):
    assert advice in cli("run", "--set", "adapt.scheme=eigenbeam", "--set", setting,
                         status=2).stderr
