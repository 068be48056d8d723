# shellcheck shell=bash
# For the scripts that build the C library. Source it after targets/lib.sh.

# The warnings that all C here is built with.
# shellcheck disable=SC2034 # for those scripts
C_WARNINGS=(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror)
# What the library may take from a hosted C library. On bare metal it takes nothing.
# shellcheck disable=SC2034
HOST_IMPORTS='memcpy|memmove|memset|memcmp|bcmp|_GLOBAL_OFFSET_TABLE_'

# sealed_archive FILE: makes libfloe.a of what cargo has built, beside it, and prints its path.
sealed_archive() {
    local archive=${1%/*}/libfloe.a object=${1%/*}/floe-capi.o
    "$FLOE_ROOT/targets/capi/seal" "$1" "$object"
    rm -f "$archive"
    ar rcsD "$archive" "$object"
    echo "$archive"
}

# check_symbols ARCHIVE IMPORTS: it defines the header's functions and no more, and needs only the
# symbols that the pattern IMPORTS matches.
check_symbols() {
    local header=$FLOE_ROOT/targets/capi/include/floe.h
    diff <(grep -oP '^\w[\w *]*[ *]\Kfloe_(?!critical_)\w+(?=\()' "$header" | sort) \
        <(nm -j --extern-only --defined-only "$1" | sort) ||
        die "$1 does not define just the header's functions"
    ! nm -j --undefined-only "$1" | grep -vxE "$2" || die "$1 needs those symbols too"
}
