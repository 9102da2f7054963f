"""GNU Radio 3.10 blocks that close the loop through linkadapt.

Streams are frequency-domain vectors of `fft_size`, one port per antenna, with DC in the middle
unless `shifted` is false. `carriers` lists the data subcarriers as offsets from DC.
"""
from .error_counter import ErrorCounter
from .link import Link
from .mapper import Demapper, Mapper
from .messages import table_from_message, table_to_message
from .subscriber import Subscriber

__all__ = ["Demapper", "ErrorCounter", "Link", "Mapper", "Subscriber", "table_from_message",
           "table_to_message"]
