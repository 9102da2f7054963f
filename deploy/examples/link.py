#!/usr/bin/python3
"""A 2x2 link in NumPy: estimates in, tables out, and the bit errors back to the outer loop.

usage: link.py [URL]     without a URL, the tables are made in this process
"""
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

import linkadapt

SUBCARRIERS, RX, TX, PERIODS, TAPS = 52, 2, 2, 8, 4
NOISE_VARIANCE = 0.01
random = np.random.default_rng(1)


def gaussian(variance: float, *shape: int) -> NDArray[Any]:
    return np.asarray(random.normal(0, (variance / 2) ** 0.5, (*shape, 2)) @ [1, 1j])


def main(url: str) -> None:
    taps = gaussian(1 / TAPS, TAPS, RX, TX)
    sent = wrong = 0
    with linkadapt.Link(url, subcarriers=SUBCARRIERS, rx=RX, tx=TX, feedback_bits=256,
                        delay_ms=1, ber=1e-3) as link:
        for _ in range(600):
            # Your radio goes here: a channel, and the receiver's estimate of it.
            taps = 0.999 * taps + gaussian((1 - 0.999**2) / TAPS, TAPS, RX, TX)
            channel = np.fft.fft(taps, 64, axis=0)[:SUBCARRIERS]
            estimate = channel + gaussian(NOISE_VARIANCE / 10, *channel.shape)

            table = link.send(estimate, noise_variance=NOISE_VARIANCE)

            bits = random.integers(0, 2, linkadapt.modem.capacity(table, PERIODS))
            symbols = linkadapt.modem.modulate(table, bits, PERIODS)
            received = np.einsum("krt,pkt->pkr", channel, symbols)
            received += gaussian(NOISE_VARIANCE, *received.shape)
            errors = np.count_nonzero(linkadapt.modem.demodulate(table, received, estimate) != bits)

            link.count_errors(table, len(bits), errors)
            sent, wrong = sent + len(bits), wrong + errors
    print(table)
    print(f"{sent / (600 * PERIODS * SUBCARRIERS):.2f} bits per subcarrier, BER {wrong / sent:.2e}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "local")
