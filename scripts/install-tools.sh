#!/bin/sh
# Installs the system packages that the tests need and pip cannot give, if any are missing.
# Arguments add more, each as PROGRAM:PACKAGE.
set -eu

missing=""
for pair in iverilog:iverilog c++:g++ perl:perl git:git tclsh:tcl "$@"; do
    command -v "${pair%:*}" > /dev/null || missing="$missing ${pair#*:}"
done
"${PYTHON:-python3}" -c "import ensurepip" 2> /dev/null || missing="$missing python3-venv"
[ -n "$missing" ] || exit 0

if ! command -v apt-get > /dev/null; then
    echo "Install these with your package manager, then run this again:$missing" >&2
    exit 1
fi
echo "Installing with apt-get:$missing"
[ "$(id -u)" -eq 0 ] && sudo="" || sudo=sudo
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing
