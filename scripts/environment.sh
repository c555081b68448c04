# Sourced by the other scripts. Makes a virtual environment in the checkout, and builds seawaves in it.
# PYTHON chooses the interpreter, and SEAWAVES_VENV the environment's folder (default .venv).

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${SEAWAVES_VENV:-$root/.venv}

find_python() {
    local candidate
    for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "error: seawaves needs Python 3.11 or later. Install it, or set PYTHON to its path." >&2
    return 2
}

# newest_python MINOR...: the first of Python 3.MINOR that is on the PATH or among pyenv's.
newest_python() {
    local minor candidate
    for minor in "$@"; do
        for candidate in "python3.$minor" "${PYENV_ROOT:-$HOME/.pyenv}/versions/3.$minor".*/bin/python; do
            if "$candidate" -c '' 2>/dev/null; then
                echo "$candidate"
                return
            fi
        done
    done
    echo "error: no Python 3.${!#} was found. Install it, or set PYTHON to its path." >&2
    return 2
}

# install_with EXTRA...: does nothing if these extras are there and nothing that is compiled has changed.
# If `constraints` is set, it names a file of versions that pip must keep to.
install_with() {
    if [ ! -x "$venv/bin/pip" ]; then
        local python
        python=$(find_python)
        "$python" -m venv "$venv"
    fi
    local state extra extras=""
    state=$(cd "$root" && {
        pwd
        cat pyproject.toml setup.py
        find mineos_wrap seawaves \( -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi' -o -name '*.h' \) -exec cat {} +
    } | cksum)
    local stale=""
    [ -n "$(find "$root/mineos_wrap" -name '*.so')" ] || stale=yes
    for extra in base "$@"; do
        [ "$(cat "$venv/.seawaves-$extra" 2>/dev/null)" = "$state" ] || stale=yes
        [ "$extra" = base ] || extras=${extras:+$extras,}$extra
    done
    if [ -n "$stale" ]; then
        echo "Building seawaves in $venv. The first time, this takes a few minutes." >&2
        "$venv/bin/python" -m pip install --quiet ${constraints:+--constraint "$constraints"} \
            --editable "$root${extras:+[$extras]}" >&2
        for extra in base "$@"; do echo "$state" > "$venv/.seawaves-$extra"; done
    fi
}
