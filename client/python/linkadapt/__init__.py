"""Channel estimates in, mode tables out.

    with linkadapt.Link("tcp://127.0.0.1:7420", snr_db=20, feedback_bits=192) as link:
        table = link.send(H)  # H is (subcarrier, rx, tx)

The URL "local" needs no daemon. `linkadapt.modem` turns bits into symbols by a table, and back.
"""
from . import modem
from ._library import version as _version
from .errors import BadInput, Error, Unavailable
from .link import Counters, Link, Subscriber
from .table import Code, Table

__version__ = _version()
__all__ = ["BadInput", "Code", "Counters", "Error", "Link", "Subscriber", "Table", "Unavailable",
           "modem"]
