"""Nothing in the baseline may change or go. c_tests/exports.sh ties the exported symbols to the header."""

import abi
import pytest
from servers import ROOT

BASELINE = set((ROOT / "c_tests/abi.txt").read_text().splitlines())
HEADER = abi.HEADER.read_text()


def test_the_abi_has_only_gained():
    assert BASELINE - abi.facts(HEADER) == set()


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ("#define ZSET_REV 32", "#define ZSET_REV 33", True),
        ("ZSET_ERR_IO = -11", "ZSET_ERR_IO = -21", True),
        ("size_t zset_card(", "uint32_t zset_card(", True),
        ("void zset_free(struct zset *set);", "", True),
        ("(*zset_writer)(void *context, ", "(*zset_writer)(", True),
        ("} zset_entry;", "int more; } zset_entry;", True),
        ("    int64_t start;", "    uint64_t start;", True),
        ("} zset_options;", "uint64_t more; } zset_options;", False),
        ("void zset_free(struct zset *set);", "void zset_free(struct zset *it);\nvoid zset_more(void);", False),
    ],
)
def test_the_check_tells_breaks_from_additions(old, new, breaks):
    assert old in HEADER and bool(BASELINE - abi.facts(HEADER.replace(old, new))) == breaks
