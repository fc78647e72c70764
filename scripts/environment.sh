# Sourced by the other scripts once $root is set: brings $venv and Qt's system libraries up to date.
# All that it prints goes to standard error.

venv="$root/.venv"
constraints=constraints.txt
qt_packages=(
    fonts-dejavu-core libdbus-1-3 libegl1 libfontconfig1 libgl1 libglib2.0-0 libx11-xcb1 libxcb-cursor0
    libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xkb1
    libxkbcommon-x11-0 libxkbcommon0
)

# apt_install PACKAGE...: installs them where that needs no password, and otherwise prints the line to run.
apt_install() {
    local as_root=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" -eq 0 ] || as_root=(sudo -n "${as_root[@]}")
    if "${as_root[@]}" true 2>/dev/null; then
        echo "Installing system packages: $*"
        "${as_root[@]}" apt-get update -qq || true
        "${as_root[@]}" apt-get install -y -qq --no-install-recommends "$@" >/dev/null && return
    fi
    printf 'Some system packages are missing. To install them, run:\n\n'
    printf '    sudo apt-get update && sudo apt-get install -y %s\n\n' "$*"
    return 1
}

ensure_qt_libraries() {
    [ ! -e "$venv/qt-ready" ] && command -v dpkg-query >/dev/null || return 0
    local installed package missing=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n')
    for package in "${qt_packages[@]}"; do
        # Newer releases add "t64" to the names of some libraries.
        grep -qxF -e "installed $package" -e "installed ${package}t64" <<<"$installed" || missing+=("$package")
    done
    if [ ${#missing[@]} -eq 0 ] || apt_install "${missing[@]}"; then
        touch "$venv/qt-ready"
    else
        echo "The window and plots need them; everything else works without."
    fi
} >&2 </dev/null

find_python() {
    local candidate
    for candidate in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11 python}; do
        if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    echo "ForkJoin Studio needs Python 3.11 or later. Install it, or set PYTHON to its path." >&2
    return 1
}

# What the environment was built from: a change to any of it, or a moved checkout, installs again.
recipe() {
    echo "$root"
    cat "$root/pyproject.toml" "$root/$constraints"
}

is_current() {
    [ -x "$venv/bin/python" ] && [ -e "$venv/$1.recipe" ] && [ "$(recipe)" = "$(<"$venv/$1.recipe")" ]
}

# The tests start the program many times, and where Python may not write bytecode each start would compile it again.
compile_package() {
    "$venv/bin/python" -m compileall -q "$root/forkjoin_studio" >/dev/null || true
}

# ensure_environment NAME [EXTRAS]. All environments share one lock, because apt cannot run twice at once.
ensure_environment() {
    is_current "$1" && return
    (
        if command -v flock >/dev/null; then flock 9; fi
        is_current "$1" && exit
        echo "Setting up $venv. This happens once and takes a minute or two."
        if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
            python=$(find_python)
            if ! "$python" -c 'import ensurepip' 2>/dev/null && command -v apt-get >/dev/null; then
                apt_install "$("$python" -c 'import sys; print("python3.%d-venv" % sys.version_info[1])')"
            fi
            "$python" -m venv --clear "$venv"
        fi
        cd "$root"
        "$venv/bin/python" -m pip install --quiet --disable-pip-version-check -c "$constraints" -e ".${2:-}"
        ensure_qt_libraries
        recipe >"$venv/$1.recipe"
    ) 9>"$root/.venv.lock"
} >&2 </dev/null
