# Shared by the scripts beside this file: source it, then call need_environment and need_freefem.
# Each does nothing, and says nothing, when its work is already done.

root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
python="$root/.venv/bin/python"

say() { printf '%s\n' "$*" >&2; }

# step TEXT COMMAND...: one line for the step, and the command's output only if it fails.
step() {
    local log
    say "$1"
    shift
    log=$("$@" 2>&1) || { say "$log"; return 1; }
}

# Installs Debian packages, or fails where that cannot be done.
apt_install() {
    local as_root=()
    command -v apt-get >/dev/null || return 1
    if [ "$(id -u)" -ne 0 ]; then
        command -v sudo >/dev/null || return 1
        if [ -t 0 ]; then as_root=(sudo); else as_root=(sudo -n); fi
    fi
    step "Updating apt's lists" "${as_root[@]}" apt-get update || say "Trying with the old lists."
    step "Installing with apt-get: $*" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y --no-install-recommends "$@"
}

# need_environment [EXTRA]: .venv, with this checkout and the dependencies of EXTRA in it.
need_environment() {
    local extra=${1:-} wanted stamp candidate
    wanted=$({ cat "$root/pyproject.toml"; printf %s "$root"; } | cksum)
    # An extra needs its own stamp. With no extra, any stamp will do.
    for stamp in "$root/.venv/installed-$extra"*; do
        if [ -x "$python" ] && [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ]; then return; fi
    done
    if ! "$python" -m pip --version >/dev/null 2>&1; then
        for candidate in python3 python3.13 python3.12 python3.11 ''; do
            if [ -z "$candidate" ]; then say "ffwrap needs Python 3.11 or later."; return 1; fi
            "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
        done
        "$candidate" -c 'import ensurepip' 2>/dev/null || apt_install python3-venv || true
        step "Making a Python environment in .venv" "$candidate" -m venv --clear "$root/.venv"
    fi
    (cd "$root" && step "Installing ffwrap and its Python dependencies into .venv" \
        "$python" -m pip install --quiet --editable ".${extra:+[$extra]}")
    printf '%s\n' "$wanted" >"$root/.venv/installed-$extra"
}

installed() { [ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]; }

have_freefem() {
    "$python" -c 'from ffwrap._freefem.locate import find_binary; find_binary()' 2>/dev/null
}

# Fails, saying how to get FreeFem++, if it is absent and cannot be installed.
need_freefem() {
    if have_freefem; then
        # Debian keeps the plugins and the standard .idp files apart. Users' own scripts need them.
        if installed freefem++ && ! { installed libfreefem++ && installed libfreefem++-dev; }; then
            apt_install libfreefem++ libfreefem++-dev || true
        fi
        return 0
    fi
    if [ -n "${FFWRAP_FREEFEM:-}" ]; then
        say "FFWRAP_FREEFEM names '$FFWRAP_FREEFEM', which is not an executable file."
        return 1
    fi
    say "FreeFem++ is not installed."
    apt_install freefem++ libfreefem++ libfreefem++-dev && have_freefem && return
    say "It cannot be installed from here. On Debian or Ubuntu, run as root:"
    say "    apt-get install freefem++ libfreefem++ libfreefem++-dev"
    say "Elsewhere, get it from https://freefem.org, and put it on the PATH or in FFWRAP_FREEFEM."
    return 1
}
