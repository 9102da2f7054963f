"""The blocks that apply a table to a frame."""
from __future__ import annotations

import collections
from collections.abc import Iterable

import numpy as np

from linkadapt import Table, modem

from ._base import TABLE_TAG, TAPS_TAG, Array, Block, Grid, check_tag_mode, gr, pmt
from .messages import table_from_message

_KEPT_TABLES = 1024


class Mapper(Block):
    """Turns bits, one to a byte, into frames of `symbols` OFDM symbols on `tx` outputs.

    Messages: "table" in; "header" out, each frame's table number, which the frame's first symbol
    also has as the tag linkadapt_table. In `lockstep` each table makes one frame, so that the
    flowgraph's buffers add no delay to a simulated loop. Otherwise frames flow on by the newest.
    """

    def __init__(self, fft_size: int, carriers: Iterable[int], symbols: int, *, tx: int = 1,
                 shifted: bool = True, lockstep: bool = False) -> None:
        self.grid = Grid(fft_size, carriers, shifted)
        super().__init__("linkadapt mapper", [np.uint8], self.grid.ports(tx))
        self.symbols, self.lockstep = symbols, lockstep
        self.tables: collections.deque[Table] = collections.deque(maxlen=None if lockstep else 1)
        self.bits: Array = np.empty(0, np.uint8)
        self.ended = False
        self.offer("header")
        self.listen("table", self.take_table)

    def take_table(self, message: object) -> None:
        self.ended = pmt.is_eof_object(message)
        if not self.ended:
            self.tables.append(table_from_message(message))

    def missing_bits(self) -> int:
        return modem.capacity(self.tables[0], self.symbols) - len(self.bits) if self.tables else 1

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(self.pending.shape[1] == 0 and self.missing_bits() > 0)]

    def make_frame(self, table: Table) -> None:
        count = modem.capacity(table, self.symbols)
        symbols = modem.modulate(table, self.bits[:count], self.symbols).transpose(2, 0, 1)
        self.bits = self.bits[count:]
        self.pending = np.zeros((*symbols.shape[:2], self.grid.fft_size), np.complex64)
        self.pending[:, :, self.grid.bins] = symbols
        number = pmt.from_uint64(table.sequence)
        self.publish("header", number)
        for port in range(len(symbols)):
            self.add_item_tag(port, self.nitems_written(port), pmt.intern(TABLE_TAG), number)

    def general_work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if self.pending.shape[1] == 0:
            if not self.tables:
                return int(gr.WORK_DONE) if self.ended else self.await_message()
            missing = max(self.missing_bits(), 0)
            taken = inputs[0][:missing]
            self.bits = np.concatenate([self.bits, taken])
            self.consume(0, len(taken))
            if len(taken) < missing:
                return 0
            self.make_frame(self.tables.popleft() if self.lockstep else self.tables[0])
        return self.hand_out(outputs)


class Demapper(Block):
    """Turns the data symbols of each frame back into bits, one to a byte.

    Inputs: rx streams of symbols, then rx * tx estimates per frame as Link takes them; or with
    `from_tag`, only the rx streams, with the tag ofdm_sync_chan_taps on each frame.
    Messages: "table" in, for every table; "header" in, each frame's table number, in order.
    A frame's first bit gets the tag linkadapt_table, with the pair of that number and its bits.
    """

    def __init__(self, fft_size: int, carriers: Iterable[int], symbols: int, *, tx: int = 1,
                 rx: int = 1, from_tag: bool = False, shifted: bool = True) -> None:
        check_tag_mode(from_tag, tx)
        self.grid = Grid(fft_size, carriers, shifted)
        self.needed = [symbols] * rx + ([] if from_tag else [1] * (rx * tx))
        super().__init__("linkadapt demapper", self.grid.ports(len(self.needed)), [np.uint8])
        self.set_relative_rate(1 / symbols)  # makes the input buffers hold a frame
        self.symbols, self.tx, self.rx, self.from_tag = symbols, tx, rx, from_tag
        self.tables: dict[int, Table] = {}
        self.headers: collections.deque[int] = collections.deque()
        self.listen("table", self.take_table)
        self.listen("header", self.take_header)

    def take_table(self, message: object) -> None:
        if pmt.is_eof_object(message):
            return
        table = table_from_message(message)
        self.tables[table.sequence] = table
        if len(self.tables) > _KEPT_TABLES:
            del self.tables[next(iter(self.tables))]

    def take_header(self, message: object) -> None:
        self.headers.append(pmt.to_python(message))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs if self.pending.shape[1] else self.needed

    def estimate_of_frame(self, inputs: list[Array]) -> Array | None:
        if self.from_tag:
            return next(iter(self.tagged_estimates(self.grid, self.rx, self.symbols)), None)
        return self.grid.estimate([vectors[0] for vectors in inputs[self.rx:]], self.tx)

    def detect_frame(self, sequence: int, inputs: list[Array]) -> None:
        table, estimate = self.tables.get(sequence), self.estimate_of_frame(inputs)
        if table is None or estimate is None:
            lack = f"table {sequence}" if table is None else f"{TAPS_TAG} tag"
            gr.logger(self.alias()).warn(f"dropped a frame that has no {lack}")
            return
        received = np.stack([stream[:self.symbols] for stream in inputs[:self.rx]], axis=2)
        bits = modem.demodulate(table, received[:, self.grid.bins], estimate)
        if len(bits):
            value = pmt.cons(pmt.from_uint64(sequence), pmt.from_uint64(len(bits)))
            self.add_item_tag(0, self.nitems_written(0), pmt.intern(TABLE_TAG), value)
        self.pending = bits[None]

    def general_work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if self.pending.shape[1] == 0:
            if not self.headers or self.headers[0] > max(self.tables, default=-1):
                return self.await_message()
            self.detect_frame(self.headers.popleft(), inputs)
            for port, count in enumerate(self.needed):
                self.consume(port, count)
        return self.hand_out(outputs)
