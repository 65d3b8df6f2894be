#!/bin/sh
# Installs what pip cannot, where it is missing: a compiler, and the headers of Python and GMP.
# immrax depends on pycddlib, which is compiled against GMP. setup.py says where it installs.
set -eu
python=$1

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 10))'; then
    echo "Python 3.10 or newer is needed. Name one, as in: make PYTHON=python3.12" >&2
    exit 1
fi
version=$("$python" -c 'import sysconfig; print(sysconfig.get_python_version())')
include=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')

missing=""
command -v c++ >/dev/null || missing="$missing g++"
case $version in
3.11 | 3.12 | 3.13)
    echo '#include <gmp.h>' | cc -E - >/dev/null 2>&1 || missing="$missing libgmp-dev"
    ;;
esac
[ -f "$include/Python.h" ] || missing="$missing python$version-dev"
"$python" -c 'import ensurepip' 2>/dev/null || missing="$missing python$version-venv"
[ -n "$missing" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "Install this system's equivalents of these Debian packages:$missing" >&2
    exit 1
fi
echo "Installing system packages:$missing"
as_root=""
[ "$(id -u)" -eq 0 ] || as_root=sudo
$as_root apt-get update -qq
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing
