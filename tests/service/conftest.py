"""These tests borrow the daemon's fixtures."""
from system.conftest import connect, key_file, pb, serve  # noqa: F401
