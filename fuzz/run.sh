#!/bin/sh
# Fuzzes the number scanner and then the parsers: fuzz/run.sh PYTHON [SECONDS for each]. Needs GCC on Linux
# and atheris. The corpus and any failing input are kept in build/fuzz.
set -e
python=$1
out=build/fuzz
options="-max_total_time=${2:-300} -artifact_prefix=$out/ -print_final_stats=1"
flags="-std=c++17 -O1 -g -fsanitize=undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS"
libfuzzer=$("$python" -c 'import atheris; print(atheris.path())')/libclang_rt.fuzzer_no_main.a

mkdir -p $out/scanner-corpus
printf '\104\004(a, 0) 1.5; /* x */ (b "a b") 2e-3; // y' > $out/scanner-corpus/rows
printf '\101\0012 0.5 1e-400 # z\n1 -0' > $out/scanner-corpus/runs
${CXX:-g++} $flags -fsanitize-coverage=trace-pc -c fuzz/scanner.cpp -o $out/scanner.o
${CXX:-g++} $flags fuzz/driver.cpp $out/scanner.o "$libfuzzer" -Wl,--wrap=__sanitizer_cov_trace_pc -pthread \
    -o $out/scanner
UBSAN_OPTIONS=abort_on_error=1 $out/scanner $out/scanner-corpus -max_len=1000 $options
"$python" fuzz/parsers.py $out/parsers-corpus $options
