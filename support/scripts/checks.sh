# What ./run test and ./run lint do.
# shellcheck shell=bash disable=SC2154

FUZZ_SECONDS=2

# sources PATTERN
sources() {
    find gateway libplanner media proto receiver sender sim-net support tests docs -type f -name "$1" | sort
}

shell_scripts() {
    grep -rlE '^(#!/bin/(ba)?sh|# shellcheck shell=)' run .ci support tests
}

lint() {
    { sources '*.[ch]' && sources '*.cpp'; } | xargs clang-format --dry-run --Werror
    python3 support/scripts/check_layers.py
    shell_scripts | xargs shellcheck --external-sources
    tsc --project gateway/web
    NODE_PATH=/usr/share/nodejs eslint --format unix gateway/web
    sources '*.py' | xargs flake8
    sources '*.py' | grep -v '^tests/' | xargs mypy --strict --cache-dir build/mypy --no-error-summary
    # One file to a process: after the first, clang-tidy 14 may take any call for va_start.
    sources '*.c' | xargs -P "$(nproc)" -n 1 clang-tidy -p build --quiet 2> >(grep -v ' generated\.$' >&2)
}

# build_sanitized NAME SANITIZERS TARGET
build_sanitized() {
    configure "build-$1" -DBC_TESTS=ON -DBC_ASSERTIONS=ON -DBC_WERROR=ON -DBC_SANITIZE="$2" \
        -DCMAKE_BUILD_TYPE=Checked -DCMAKE_C_FLAGS_CHECKED='-Og -g1'
    cmake --build "build-$1" --parallel "$(nproc)" --target "$3"
}

# Most tests wait on a broadcast, so more of them run at once than there are cores.
run_tests() {
    echo "== Tests in $1"
    ctest --test-dir "$@" --parallel "$(($(nproc) + 2))" --output-on-failure --no-tests=error
}

# in_background NAME COMMAND...: starts a step that gives way to tests which run in real time.
in_background() {
    local name=$1
    shift
    (
        renice -n 19 -p $BASHPID >/dev/null
        "$@"
    ) >"build/$name.log" 2>&1 &
    steps[$name]=$!
}

await() {
    local id=${steps[$1]}
    unset "steps[$1]"
    wait "$id" && return
    grep -v '^\[[0-9]*/[0-9]*\] ' "build/$1.log" >&2
    echo "run: the step \"$1\" failed" >&2
    return 1
}

# end_tree PROCESS
end_tree() {
    local child children
    children=$(cat /proc/"$1"/task/*/children 2>/dev/null) || true
    kill "$1" 2>/dev/null || true
    for child in $children; do
        end_tree "$child"
    done
}

end_steps() {
    local id
    for id in "${steps[@]}"; do
        end_tree "$id"
    done
}

# Only the files that assert are any different in a release, so only those are compiled.
build_release() {
    configure build-release -DBC_ASSERTIONS=OFF -DBC_WERROR=ON -DCMAKE_BUILD_TYPE=Release
    sources '*.c' | grep -v '^tests/\|^docs/' | xargs grep -l '\<assert(' | sed "s|.*|$source/&^|" |
        xargs ninja -C build-release -j "$(nproc)"
}

build_all_sanitized() {
    build_sanitized asan address,undefined all
    build_sanitized tsan thread thread_tests
}

# The tests start Python hundreds of times, so spare each a version manager's wrapper, and compiling.
prepare_python() {
    mkdir -p build/tools/bin
    ln -sf "$(python3 -c 'import sys; print(sys.executable)')" build/tools/bin/python3
    PATH=$source/build/tools/bin:$PATH
    python3 -m compileall -q sim-net/testbed tests/harness
}

check_all() {
    declare -gA steps=()
    trap end_steps EXIT
    need "${for_building[@]}" libcmocka-dev lld
    export LDFLAGS=-fuse-ld=lld # there are some 200 programs to link
    configure build -DBC_TESTS=ON -DBC_ASSERTIONS=ON -DBC_WERROR=ON \
        -DCMAKE_C_FLAGS_RELWITHDEBINFO='-O2 -g1 -DNDEBUG'
    echo "== Building"
    in_background build cmake --build build --parallel "$(nproc)"
    need "${for_running[@]}" "${for_checking[@]}" "${for_testing[@]}"
    need_sshd
    need_nginx
    need_hls_js
    prepare_python
    await build
    tests/harness/isolate true || {
        echo "run: the tests need network namespaces, but \`unshare -rn\` is not allowed here" >&2
        return 1
    }

    in_background sanitizers build_all_sanitized
    in_background lint lint
    in_background release build_release
    run_tests build --label-exclude sanitized
    await sanitizers
    run_tests build-tsan --label-regex threads
    run_tests build-asan --label-exclude plain
    echo "== Fuzzing"
    tests/fuzz/run $FUZZ_SECONDS
    echo "== Linters"
    await lint
    await release
    echo "All checks passed in $SECONDS s."
}
