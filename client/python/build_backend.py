"""Builds the wheel for pip (PEP 517): both Python packages, and liblinkadapt from this checkout.

LINKADAPT_LIBRARY names a library to bundle instead of building one.
"""
from __future__ import annotations

import base64
import hashlib
import os
import pathlib
import re
import subprocess
import sysconfig
import zipfile

ROOT = pathlib.Path(__file__).resolve().parents[2]
PACKAGE_FOLDERS = (ROOT / "client/python", ROOT / "client/gnuradio")
LIBRARY = "liblinkadapt.so.1"
METADATA = """Metadata-Version: 2.1
Name: linkadapt
Version: {version}
Summary: Channel estimates in, MIMO-OFDM mode tables out
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
"""
WHEEL = "Wheel-Version: 1.0\nGenerator: linkadapt\nRoot-Is-Purelib: false\nTag: {tag}\n"


class UnsupportedOperation(Exception):
    """PEP 517's name for what a backend cannot do."""


def _version() -> str:
    return str(re.findall(r"^VERSION := (\S+)", (ROOT / "Makefile").read_text(), re.MULTILINE)[0])


def _library() -> pathlib.Path:
    if os.environ.get("LINKADAPT_LIBRARY"):
        return pathlib.Path(os.environ["LINKADAPT_LIBRARY"])
    if subprocess.run(["make", "-C", ROOT, "BUILD=build", f"build/{LIBRARY}"]).returncode:
        raise SystemExit(f"liblinkadapt did not build: see that `make run` works in {ROOT}")
    return ROOT / "build" / LIBRARY


def _record(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def _write_wheel(folder: str, files: dict[str, bytes]) -> str:
    stem = f"linkadapt-{_version()}"
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    for path in sorted(ROOT.glob("client/gnuradio/grc/*.yml")):
        files[f"{stem}.data/data/share/gnuradio/grc/blocks/{path.name}"] = path.read_bytes()
    files[f"{stem}.dist-info/METADATA"] = METADATA.format(version=_version()).encode()
    files[f"{stem}.dist-info/WHEEL"] = WHEEL.format(tag=tag).encode()
    records = "".join(_record(name, content) for name, content in files.items())
    files[f"{stem}.dist-info/RECORD"] = f"{records}{stem}.dist-info/RECORD,,\n".encode()
    with zipfile.ZipFile(pathlib.Path(folder, f"{stem}-{tag}.whl"), "w") as wheel:
        for name, content in files.items():
            wheel.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return f"{stem}-{tag}.whl"


def build_wheel(wheel_directory: str, config_settings: object = None,
                metadata_directory: object = None) -> str:
    files = {f"linkadapt/{LIBRARY}": _library().read_bytes()}
    for folder in PACKAGE_FOLDERS:
        for path in sorted([*folder.glob("linkadapt*/*.py"), *folder.glob("linkadapt*/py.typed")]):
            files[str(path.relative_to(folder))] = path.read_bytes()
    return _write_wheel(wheel_directory, files)


def build_editable(wheel_directory: str, config_settings: object = None,
                   metadata_directory: object = None) -> str:
    _library()
    paths = "".join(f"{folder}\n" for folder in PACKAGE_FOLDERS)
    return _write_wheel(wheel_directory, {"linkadapt.pth": paths.encode()})


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise UnsupportedOperation("the package needs the whole checkout: build a wheel instead")
