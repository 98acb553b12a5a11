#!/bin/sh
# Make the virtual environment $1, or say what the machine lacks for it.
set -eu

fail() {
    printf 'error: %s\n' "$1" >&2
    exit 1
}
debian="On Debian or Ubuntu: sudo apt-get install $(xargs < "$(dirname "$0")/debian-packages.txt")"

python=
for candidate in ${PYTHON:-python3.12 python3.13 python3.14 python3}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2> /dev/null; then
        python=$candidate
        break
    fi
done
[ -n "$python" ] || fail "fefloat needs Python 3.12 or newer. Install it (apt-get install python3.12-venv, or pyenv install 3.12), or name it: make PYTHON=/path/to/python"

[ "$(uname -sm)" = "Linux x86_64" ] || fail "pip has DOLFINx only for Linux on x86-64. docs/install.md shows how to use conda's or Docker's."

getconf GNU_LIBC_VERSION 2> /dev/null | awk -F '[ .]' '{ exit $2 * 1000 + $3 < 2034 } END { if (!NR) exit 1 }' || fail "pip has DOLFINx only for glibc 2.34 or newer, as in Debian 12 or Ubuntu 22.04. docs/install.md shows how to use conda's or Docker's."

echo '#include <math.h>' | ${CC:-cc} -x c -fsyntax-only - 2> /dev/null || fail "fefloat needs a C compiler and its headers. $debian"

for library in libGL.so.1 libGLU.so.1 libgomp.so.1 libXcursor.so.1 libXft.so.2 libXinerama.so.1; do
    "$python" -c "import ctypes; ctypes.CDLL('$library')" 2> /dev/null || fail "gmsh needs the system library $library. $debian"
done

[ -x "$1/bin/pip" ] || "$python" -m venv "$1" || fail "Python cannot make a virtual environment. On Debian or Ubuntu: sudo apt-get install python3-venv"
echo "Installing fefloat and its dependencies into $1. The first time takes a minute or two."
