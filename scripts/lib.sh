# SPDX-License-Identifier: Apache-2.0
# shellcheck shell=bash
# Shared by the scripts beside it, which run from the project's root.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

die() {
    echo "$(basename "$0"): $*" >&2
    exit 1
}

need_root() {
    [ "$(id -u)" = 0 ] || die "run this as root: $1"
}

# Installs those of the named Debian packages that are missing. Prints only to stderr.
need_packages() {
    local package output missing=()
    if ! command -v apt-get >/dev/null; then
        echo "there is no apt here; install what Debian calls: $*" >&2
        return 0
    fi
    for package; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ "${#missing[@]}" != 0 ] || return 0
    need_root "it must install ${missing[*]}"
    echo "installing ${missing[*]}" >&2
    apt-get update -qq >&2 || true # one broken source need not be one of ours
    # Nobody is there to answer dpkg's question about a changed config file.
    output=$(DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        -o Dpkg::Options::=--force-confold "${missing[@]}" 2>&1) || die "apt failed:"$'\n'"$output"
}
