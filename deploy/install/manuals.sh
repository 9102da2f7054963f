#!/bin/sh
# Usage: manuals.sh BUILD FOLDER VERSION
# Writes a manual page for each program, and for each command of linkadapt.
set -eu
build=$1 folder=$2 version=$3

page() {
    name=$1 summary=$2 related=$3
    shift 3
    help=$("$@" --help)
    printf '%s\n' "$help" | awk -f "$(dirname "$0")/manual.awk" -v name="$name" \
        -v summary="$summary" -v related="$related" -v version="$version" >"$folder/$name.1"
}

commands=$("$build/linkadapt" --help | sed -n '/^Commands:/,/^$/s/^  //p')
echo "$commands" | while read -r command purpose; do
    page "linkadapt-$command" "$purpose" "linkadapt linkadaptd" "$build/linkadapt" "$command"
done
page linkadaptd "turn channel reports into mode tables" "linkadapt linkadapt-status" \
    "$build/linkadaptd"
page linkadapt "adapt a MIMO-OFDM link to late, noisy and short feedback" \
    "$(echo "$commands" | awk '{ printf "linkadapt-%s ", $1 }') linkadaptd" "$build/linkadapt"
