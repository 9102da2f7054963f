"""The mode table."""
from __future__ import annotations

import ctypes
import dataclasses
import enum
import struct

import numpy as np
from numpy.typing import NDArray

# linkadapt_table: the shape and `stale`, five arrays, then the other fields of Table in order.
_LAYOUT = struct.Struct("4I5PQqqQqQ5dI")


class Code(enum.IntEnum):
    """The values of `Table.code`. Codes 1 to 3 keep their bits in beam 0."""

    OFF = 0
    FULL_RATE = 1  # one stream: one beam, or Alamouti on two
    THREE_QUARTERS = 2
    HALF_RATE = 3
    ZERO_FORCING = 4  # one stream per beam
    MAX_LIKELIHOOD = 5


@dataclasses.dataclass(eq=False)
class Table:
    """How to send on each subcarrier. A table stays valid after its link has moved on or closed."""

    code: NDArray[np.uint8]  # (subcarrier)
    bits: NDArray[np.uint8]  # (subcarrier, beam): bits per Gray QAM symbol
    power: NDArray[np.float32]  # (subcarrier, beam): 1 is one subcarrier's even share
    beams: NDArray[np.complex64]  # (subcarrier, tx, beam): multiplies the symbol as it is
    gain: NDArray[np.float32]  # (subcarrier): the expected |H v|^2 of beam 0
    sequence: int = 0
    valid_from_ns: int = 0
    valid_until_ns: int = 0
    report: int = 0  # the newest report that it rests on; 0 for none
    report_measured_ns: int = 0
    reports_delivered: int = 0
    error_variance: float = 0.0
    margin_db: float = 0.0
    ber: float = 0.0  # that the loading aimed at; 0 if the scheme has no target
    bits_per_subcarrier: float = 0.0
    mean_power: float = 0.0
    saturated: bool = False  # every usable subcarrier has the largest constellation
    stale: bool = False  # the daemon is gone, and this is the last table that it sent

    @classmethod
    def uniform(cls, subcarriers: int, tx: int, bits: int) -> Table:
        """One constellation everywhere at even power, from one antenna or by Alamouti from two."""
        beams = min(tx, 2)
        loading = np.zeros((subcarriers, beams), np.uint8)
        loading[:, 0] = bits
        return cls(code=np.full(subcarriers, Code.FULL_RATE, np.uint8), bits=loading,
                   power=np.full((subcarriers, beams), 1 / beams, np.float32),
                   beams=np.tile(np.eye(tx, beams, dtype=np.complex64), (subcarriers, 1, 1)),
                   gain=np.ones(subcarriers, np.float32), bits_per_subcarrier=bits, mean_power=1)

    def __repr__(self) -> str:
        return (f"<Table {self.sequence}: {self.bits_per_subcarrier:.2f} bits on each of "
                f"{len(self.code)} subcarriers, error variance {self.error_variance:.3g}, "
                f"margin {self.margin_db:.1f} dB{', stale' if self.stale else ''}>")


def copy_table(address: int) -> Table:
    """Copies a linkadapt_table out of the library's memory. The arrays are read-only."""
    read = ctypes.string_at
    (count, tx, beam_count, stale, code, bits, power, beams, gain, *rest,
     saturated) = _LAYOUT.unpack(read(address, _LAYOUT.size))
    size = count * beam_count
    table = Table(np.ndarray(count, np.uint8, read(code, count)),
                  np.ndarray((count, beam_count), np.uint8, read(bits, size)),
                  np.ndarray((count, beam_count), np.float32, read(power, 4 * size)),
                  np.ndarray((count, tx, beam_count), np.complex64, read(beams, 8 * tx * size)),
                  np.ndarray(count, np.float32, read(gain, 4 * count)), *rest)
    table.saturated, table.stale = bool(saturated), bool(stale)
    return table
