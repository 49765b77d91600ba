# shellcheck shell=bash
# Building in the checkout, which must be the current directory.

CONFIGURE_OPTIONS=()

configure_once() {
    [[ -x configure ]] || autoreconf -fi
    [[ -f Makefile ]] || ./configure "${CONFIGURE_OPTIONS[@]}"
}

# Build, and show the output only if that fails. Arguments go to make.
build() {
    local log
    log=$(mktemp)
    echo "Building" >&2
    if ! { configure_once && make -j"$(nproc)" "$@"; } >"$log" 2>&1; then
        cat "$log" >&2
        rm "$log"
        return 1
    fi
    rm "$log"
}

# A tree that was configured before cmocka was installed has no unit tests.
build_for_tests() {
    if [[ -f Makefile ]] && ! grep -q '^CMOCKA_LIBS = .' Makefile; then
        ./config.status --recheck >/dev/null
    fi
    build
}

# build_variant NAME CONFIGURE_OPTION... -- MAKE_ARGUMENT...: build in build/NAME, and leave the checkout alone.
# configure refuses a source tree that is configured itself, so the sources are copied, with their times.
build_variant() (
    local tree=build/$1
    shift
    while [[ $1 != -- ]]; do
        CONFIGURE_OPTIONS+=("$1")
        shift
    done
    mkdir -p "$tree"
    # Files only, and none that a build or test may be writing: tar fails if one changes under it.
    find configure.ac Makefile.am mod_xquery.c include src t/unit t/fuzz -name '.[a-z]*' -prune -o -type f \
        ! -name '*.o' ! -name '*.lo' ! -name '*.la' ! -name '*.log' ! -name '*.trs' ! -name '*_test' -print |
        tar -c --format=posix -T - | tar -x -C "$tree"
    cd "$tree" && build "${@:2}"
)
