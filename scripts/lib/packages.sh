# shellcheck shell=bash disable=SC2034
# The Debian packages that each command needs, and installing them.

BUILD_PACKAGES=(
    gcc libc6-dev make autoconf automake libtool pkg-config apache2-dev libpq-dev libjansson-dev libyaml-dev
    libcurl4-openssl-dev libutf8proc-dev libxlsxwriter-dev zlib1g-dev libjs-codemirror
)
SERVER_PACKAGES=(apache2-bin libaprutil1-dbd-pgsql postgresql postgresql-client)
DEMO_PACKAGES=(curl python3)
TEST_PACKAGES=(
    libcmocka-dev python3-pytest procps nodejs npm pgbouncer chromium git build-essential debhelper lintian
    openssl libapache2-mod-auth-openidc python3-openpyxl libxml2-utils
)
BENCH_PACKAGES=(wrk curl procps python3 nodejs npm chromium)
FUZZ_PACKAGES=(clang libclang-rt-dev libcmocka-dev)
LINT_PACKAGES=(clang-format clang-tidy flake8 shellcheck libcmocka-dev nodejs npm)

is_installed() {
    case $1 in
    # These are often installed by other means than Debian's.
    nodejs) command -v node >/dev/null ;;
    npm | chromium) command -v "$1" >/dev/null ;;
    postgresql) compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null ;;
    postgresql-client) command -v psql >/dev/null ;;
    *) [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]] ;;
    esac
}

# Put promtool in build/tools, unless the machine has it. Its package is unpacked and not installed, as that would
# start a Prometheus server.
unpack_promtool() {
    local folder=$1/build/tools
    if command -v promtool >/dev/null || [[ -x $folder/promtool ]] || ! command -v apt-get >/dev/null; then
        return
    fi
    mkdir -p "$folder"
    (cd "$folder" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" prometheus >&2 &&
        dpkg-deb --fsys-tarfile prometheus_*.deb | tar -x --strip-components=3 ./usr/bin/promtool && rm prometheus_*.deb)
}

# Install those of the named packages that are missing; through sudo, unless run as root.
install_packages() {
    local package missing=() as_root=()
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so assuming that the equivalents of these are installed: $*" >&2
        return
    fi
    for package; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        as_root=(sudo)
        if ! command -v sudo >/dev/null || ! sudo -v; then
            echo "Packages are missing. As root, run: apt-get install ${missing[*]}" >&2
            return 1
        fi
    fi
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        "${missing[@]}" >&2
}

# Install the packages of a folder's package.json, unless that was done since it last changed.
install_npm_packages() {
    if [[ ! $1/node_modules/.installed -nt $1/package.json ]]; then
        (cd "$1" && npm install --no-package-lock --no-audit --no-fund --ignore-scripts --loglevel=error >&2 &&
            mkdir -p node_modules && touch node_modules/.installed)
    fi
}
