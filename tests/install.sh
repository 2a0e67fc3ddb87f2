#!/usr/bin/env bash
# Uses what `make install` has put under a prefix, from another folder.
set -euo pipefail
prefix=$1 soname=$2 cargo_library=$3

for library in "$prefix/lib/$soname" "$cargo_library"; do
    exported=$(nm -D --defined-only "$library" | awk '{print $3}')
    grep -qx reelcache_engine_new <<<"$exported"
    if grep -v '^reelcache_' <<<"$exported"; then
        echo "error: $library exports the symbols above" >&2
        exit 1
    fi
done

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"
examples=$prefix/share/reelcache/examples
"$prefix/bin/reelcache" run "$examples/ripple/small.json" --scheme lru --seeds 1 --set warmup=0s --set duration=10min |
    grep '^lru '

if ! command -v pkg-config >/dev/null; then
    echo "SKIPPED: building against the installed library, since pkg-config is not installed"
    exit 0
fi
# xargs undoes the backslashes that pkg-config puts before spaces.
PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs reelcache |
    xargs "${CC:-cc}" -o eviction "$examples/c/eviction.c"
readelf -d eviction | grep -F "[$soname]"
./eviction
