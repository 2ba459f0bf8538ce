import json
import os

import pytest

from tests.bridge.c.build import HERE, SOURCES, STRICT, build_library, run
from tests.bridge.c.cases import CASES, PAYLOADS, RANDOM_CASES, STEP, TOKENS, WALK
from tests.support.mosquitto import find_program
from volistep_bridge._protocol import encode
from volistep_edge._serial_bridge.lines import encode_line

FUZZ_RUNS = int(os.environ.get("VOLISTEP_FUZZ_RUNS", 30_000))


@pytest.mark.parametrize("case", CASES + RANDOM_CASES)
def test_the_c_receiver(library, case):
    case(library)


def test_the_cases_take_every_branch(tmp_path):
    dump = tmp_path / "dump.c"
    dump.write_text("void __gcov_dump(void);\nvoid dump(void) { __gcov_dump(); }\n")
    library = build_library(tmp_path, "-O0", "--coverage", dump)
    for case in CASES:
        case(library)
    library.dump()
    counts = sorted(tmp_path.glob("*volistep_*.gcda"))
    assert len(counts) == len(SOURCES)
    output = run(find_program("gcov", "gcc"), "--branch-probabilities", "--json-format", "--stdout", *counts)
    taken = {}
    for file in (file for line in output.stdout.splitlines() for file in json.loads(line)["files"]):
        for line in file["lines"]:
            for index, count in enumerate([line["count"], *(branch["count"] for branch in line["branches"])]):
                place = (file["file"].rpartition("/")[2], line["line_number"], index)
                taken[place] = taken.get(place, 0) + count  # a header's functions count in each file
    assert sum(index > 0 for *_, index in taken) > 200
    missed = [place for place, count in taken.items() if count == 0]
    assert not missed, f"never taken (file, line, branch): {missed}"


def test_fuzzing_under_the_sanitisers_finds_nothing(tmp_path):
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    script = [encode(WALK), b"\x09", encode(WALK | {"seq": 2, "renew": True}), b"\xf8", b"\x01", encode(STEP)]
    for index, seed in enumerate([*PAYLOADS, b"\xfe".join(script), encode_line(encode(WALK))]):
        (corpus / str(index)).write_bytes(seed)
    words = ("".join(f"\\x{byte:02x}" for byte in token) for token in TOKENS)
    (tmp_path / "tokens").write_text("".join(f'"{word}"\n' for word in words))
    sanitise = ["-g", "-O1", "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]
    # At a fixed address, since older sanitisers can crash on start under a newer kernel's randomisation.
    sanitise += ["-fno-pie", "-no-pie"]
    run(
        find_program("clang", "clang"), *STRICT, *sanitise, *SOURCES, HERE / "fuzz.c", "-o", tmp_path / "fuzz"
    )
    options = ["-seed=1", f"-runs={FUZZ_RUNS}", "-max_len=700", "-dict=tokens", "-print_funcs=0"]
    no_tracing = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # there is no heap, and it needs ptrace
    assert (
        f"Done {FUZZ_RUNS} runs"
        in run(tmp_path / "fuzz", *options, corpus, cwd=tmp_path, env=no_tracing).stderr
    )
