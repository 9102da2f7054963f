"""The package installer, against stand-ins for apt and sudo."""
import shutil
import subprocess

import pytest

STAND_INS = {
    "apt-get": 'echo "apt-get $*" >>log; case "$*" in *update) exit 100;; *" widgets") '
               'echo >widget; chmod +x widget;; esac',
    "apt-cache": '[ "$2" != folded ]',
    "dpkg-query": "exit 1",
    "sudo": 'echo sudo >>log; "$@"',
    "id": 'echo "$USER_ID"',
}


@pytest.fixture
def install(root, tmp_path):
    shutil.copy(root / "deploy/dependencies/install", tmp_path)
    (tmp_path / "demo.txt").write_text(
        "# Tools.\ngrep program grep\nwidgets program widget\nfolded program widget\n")
    (tmp_path / "broken.txt").write_text("gadgets program gadget\n")
    (tmp_path / "log").touch()
    for tool in ("basename", "chmod", "dirname", "echo", "env", "grep", "sort", "xargs"):
        (tmp_path / tool).symlink_to(shutil.which(tool))

    def call(*arguments, user=0, without=""):
        for name, script in STAND_INS.items():
            if name != without:
                (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
                (tmp_path / name).chmod(0o755)
        done = subprocess.run(["./install", *arguments], cwd=tmp_path, text=True,
                              capture_output=True, env={"PATH": tmp_path, "USER_ID": str(user)})
        return done.returncode, done.stderr, (tmp_path / "log").read_text()
    return call


@pytest.mark.parametrize("user", [0, 1000])
def test_only_what_is_missing_is_installed_and_only_once(install, user):
    status, said, log = install("demo", user=user)
    assert status == 0 and "apt-get: folded widgets\n" in said
    assert log.endswith("--no-upgrade widgets\n") and ("sudo" in log) == (user != 0)
    assert install("demo", user=user) == (0, "", log)


@pytest.mark.parametrize("arguments, options", [
    (["--check"], {}), ([], {"without": "apt-get"}), ([], {"without": "sudo", "user": 1000})])
def test_it_lists_what_it_may_not_or_cannot_install(install, arguments, options):
    status, said, log = install(*arguments, "demo", **options)
    assert status == 1 and ": folded widgets\n" in said and log == ""


def test_a_package_that_does_not_help_is_a_failure(install):
    status, said, _ = install("broken")
    assert status == 1 and "still missing: gadgets" in said
