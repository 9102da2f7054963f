"""The block that brings tables to a transmitter in another flowgraph."""
from __future__ import annotations

import threading

import linkadapt

from ._base import Block, gr
from .messages import table_to_message

_PATIENCE_S = 0.1


class Subscriber(Block):
    """Sends the message "table" for each new table of the open link with that link.name."""

    def __init__(self, url: str | None, name: str, *, key_file: str | None = None) -> None:
        super().__init__("linkadapt subscriber", [], [])
        self.subscriber = linkadapt.Subscriber(url or None, name, key_file=key_file or None)
        self.stopping = threading.Event()
        self.offer("table")

    def start(self) -> bool:
        self.stopping.clear()
        self.thread = threading.Thread(target=self.follow, daemon=True)
        self.thread.start()
        return True

    def stop(self) -> bool:
        self.stopping.set()
        self.thread.join()
        return True

    def follow(self) -> None:
        while not self.stopping.is_set():
            try:
                table = self.subscriber.receive(_PATIENCE_S)
            except linkadapt.Error as error:
                gr.logger(self.alias()).warn(str(error))
                self.stopping.wait(10 * _PATIENCE_S)
                continue
            if table and table.stale:
                self.stopping.wait(_PATIENCE_S)
            elif table:
                self.publish("table", table_to_message(table))
