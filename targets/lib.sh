# shellcheck shell=bash
# Shell functions for every script under targets/. Source this file; do not run it.
#
#   CARGO_TARGET_DIR   where builds go (default: target/ in the repository)
#   FLOE_CACHE         where installed tools go (default: ~/.cache/floe)
#   FLOE_TOOLCHAIN     `debian` skips rustup and builds `core` from Debian's source package

FLOE_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
FLOE_CACHE=${FLOE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/floe}
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-$FLOE_ROOT/target}")
export CARGO_TARGET_DIR
PATH=$PATH:$FLOE_CACHE/bin

# say WORDS...: a progress message, on standard error.
say() { printf 'floe: %s\n' "$*" >&2; }

# die WORDS...: says why, and ends the script.
die() {
    say "error: $*"
    exit 1
}

# snippet FILE LANGUAGE N: the Nth code block in that language.
snippet() {
    awk -v fence="\`\`\`$2" -v wanted="$3" '
        /^```/ { if (inside) exit; inside = $0 == fence && ++seen == wanted; next }
        inside { print }
        END { exit !inside }' "$1" || die "$1 has no $2 block number $3"
}

# need_packages PACKAGE...: installs the Debian packages that are missing. Only this needs root.
need_packages() {
    local package missing=() as_root=()
    for package; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    command -v apt-get >/dev/null || die "install your system's equivalent of: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    say "installing ${missing[*]} with apt-get"
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120)
    "${apt[@]}" update >&2 || say "apt-get update failed; trying the package lists at hand"
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null ||
        die "could not install ${missing[*]}"
}

# need_command COMMAND PACKAGE: installs PACKAGE unless COMMAND is on the PATH.
need_command() { command -v "$1" >/dev/null || need_packages "$2"; }

# need_crate COMMAND CRATE@VERSION: builds CRATE into the cache unless COMMAND is on the PATH.
# The build is unoptimised, whatever the crate's own profile says of its dependencies, since these
# tools take far longer to compile than to run.
need_crate() {
    command -v "$1" >/dev/null && return
    say "installing $2 into $FLOE_CACHE with cargo install"
    CARGO_PROFILE_DEV_DEBUG=false cargo install --quiet --locked --debug --root "$FLOE_CACHE" \
        --config 'profile.dev.package."*".opt-level=0' "$2" || die "could not install $2"
}

# has_target TRIPLE: whether the Rust on the PATH has the target, after asking rustup for it.
has_target() {
    [[ ${FLOE_TOOLCHAIN:-} != debian ]] || return 1
    [[ -d $(rustc --print target-libdir --target "$1" 2>/dev/null) ]] && return
    command -v rustup >/dev/null || return 1
    say "adding the target $1 with rustup"
    timeout 60 rustup target add "$1" >/dev/null 2>&1 && return
    say "rustup could not add it; using Debian's Rust and its library source instead"
    export FLOE_TOOLCHAIN=debian
    return 1
}

# source_cargo TRIPLE SUBCOMMAND ARGS...: Debian's cargo, building `core` and `alloc` from source,
# so that RUSTFLAGS applies to them too.
source_cargo() {
    local triple=$1 subcommand=$2 cargo=/usr/bin/cargo
    shift 2
    need_packages rustc-web cargo-web rust-web-src lld-22
    if [[ $subcommand == clippy ]]; then
        need_packages rust-web-clippy
        cargo=/usr/bin/cargo-clippy
    fi
    PATH=/usr/bin:$PATH CARGO=/usr/bin/cargo RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 \
        "$cargo" "$subcommand" --target "$triple" -Zbuild-std=core,alloc \
        --config "target.$triple.linker='ld.lld-22'" "$@"
}

# cross_cargo TRIPLE SUBCOMMAND ARGS...: cargo (build, clippy, ...) for a bare-metal target, with
# whichever toolchain can be had. Output lands in $CARGO_TARGET_DIR/TRIPLE.
cross_cargo() {
    if has_target "$1"; then
        cargo "$2" --target "$1" "${@:3}"
    else
        source_cargo "$@"
    fi
}

# need_qemu COMMAND: installs that Arm or RISC-V system emulator unless it is on the PATH.
need_qemu() {
    case $1 in
    *riscv*) need_command "$1" qemu-system-misc ;;
    *) need_command "$1" qemu-system-arm ;;
    esac
}

# emulate SECONDS ELF QEMU ARGS...: runs firmware that talks and exits through semihosting.
# Returns its status, and fails if it takes longer than SECONDS.
emulate() {
    local status
    {
        # Boards with a built-in network card warn that it is not connected, which is as intended.
        # The LM3S6965 also reports that a timer is off at reset.
        timeout --foreground --kill-after 5 "$1" "${@:3}" -kernel "$2" -nic none -display none \
            -serial none -monitor none -semihosting </dev/null 2>&1 >&3 |
            sed '/warning: nic .* has no peer/d; /^Timer with period zero/d' >&2
        status=${PIPESTATUS[0]}
    } 3>&1 || true
    ((status != 124)) || say "hang: no exit within $1 seconds"
    return "$status"
}
