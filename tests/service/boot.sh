#!/bin/sh
# Usage: boot.sh PACKAGE.deb FOLDER
# Boots a minimal Debian 12 without a network, where inside.sh installs and tries the package.
# FOLDER keeps the minimal system for the next time. MIRROR names a Debian mirror.
set -eu
package=$(realpath "$1") base=$2/base root=$2/root
if [ "$(id -u)" != 0 ]; then
    echo "a container needs root: run sudo make test-service" >&2
    exit 1
fi

contain() {
    folder=$1
    shift
    timeout 900 systemd-nspawn --quiet --directory "$folder" --register=no --keep-unit \
        --console=pipe "$@" </dev/null
}

if [ ! -e "$base.done" ]; then
    rm -rf "$base"
    mkdir -p "$base"
    debootstrap --variant=minbase --include=systemd,dbus bookworm "$base" ${MIRROR:+"$MIRROR"}
    touch "$base.done"
fi
contain "$base" --setenv=DEBIAN_FRONTEND=noninteractive apt-get -qq satisfy \
    --no-install-recommends "$(dpkg-deb --field "$package" Depends)"

rm -rf "$root"
cp -a "$base" "$root"
cp "$package" "$root/root/linkadapt.deb"
cp "$(dirname "$0")/inside.sh" "$root/root"
cat >"$root/etc/systemd/system/trial.service" <<'END'
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff

[Service]
Type=oneshot
WorkingDirectory=/root
ExecStart=/root/inside.sh
StandardOutput=file:/root/log
TimeoutStartSec=600
END
contain "$root" --private-network --boot systemd.unit=trial.service >"$2/console" 2>&1 ||
    cat "$2/console"
cat "$root/root/log"
grep -qx '[0-9]* passed, 0 failed' "$root/root/log"
