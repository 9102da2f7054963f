"""The block that turns channel estimates into tables."""
from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import linkadapt

from ._base import Array, Block, Grid, check_tag_mode, gr, pmt
from .messages import table_to_message


class Link(Block):
    """Takes one estimate per frame, and answers each with the table for the next frame.

    Inputs: rx * tx vectors per frame, tx varying fastest; or with `from_tag`, the rx streams that
    carry the tag ofdm_sync_chan_taps. Frames are link.block_ms apart.
    Messages: "errors" in, as ErrorCounter sends them; "table" out, the first one at the start,
    and PMT_EOF at the end.
    """

    def __init__(self, url: str | None, fft_size: int, carriers: Iterable[int], *, tx: int = 1,
                 rx: int = 1, from_tag: bool = False, shifted: bool = True,
                 noise_variance: float = 0, settings: Mapping[str, object] | None = None,
                 key_file: str | None = None) -> None:
        check_tag_mode(from_tag, tx)
        self.grid = Grid(fft_size, carriers, shifted)
        super().__init__("linkadapt link", self.grid.ports(rx * tx), [])
        self.tx, self.rx, self.from_tag, self.noise_variance = tx, rx, from_tag, noise_variance
        chosen: dict[str, Any] = {
            **(settings or {}), "link.subcarriers": len(self.grid.carriers), "link.tx": tx,
            "link.rx": rx, "link.subcarrier_index": self.grid.carriers, "link.fft_size": fft_size}
        self.link = linkadapt.Link(url or None, key_file=key_file or None, **chosen)
        self.offer("table")
        self.listen("errors", self.take_errors)

    def start(self) -> bool:
        self.publish("table", table_to_message(self.link.request()))
        return True

    def stop(self) -> bool:
        self.publish("table", pmt.PMT_EOF)
        return True

    def take_errors(self, message: object) -> None:
        counts = pmt.to_python(message)
        self.link.count_errors(counts["sequence"], counts["bits"], counts["bit_errors"])

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def general_work(self, inputs: list[Array], outputs: list[Array]) -> int:
        count = min(map(len, inputs))
        estimates = (self.tagged_estimates(self.grid, self.rx, count) if self.from_tag else
                     [self.grid.estimate(vectors, self.tx) for vectors in zip(*inputs)])
        try:
            for estimate in estimates:
                self.link.report(estimate, noise_variance=self.noise_variance)
                self.publish("table", table_to_message(self.link.request()))
        except linkadapt.Error as error:
            gr.logger(self.alias()).error(str(error))
            return int(gr.WORK_DONE)
        self.consume_each(count)
        return 0
