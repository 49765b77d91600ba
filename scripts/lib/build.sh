# shellcheck shell=bash
# Building in the checkout, which must be the current directory.

configure_once() {
    [[ -x configure ]] || autoreconf -fi
    [[ -f Makefile ]] || ./configure
}

# Build, and show the output only if that fails.
build() {
    local log
    log=$(mktemp)
    echo "Building" >&2
    if ! { configure_once && make -j"$(nproc)"; } >"$log" 2>&1; then
        cat "$log" >&2
        rm "$log"
        return 1
    fi
    rm "$log"
}
