"""Describes the C ABI, a fact a line. `abi.py` prints what to keep in c_tests/abi.txt."""

import re
import subprocess
import tempfile
from pathlib import Path

HEADER = Path(__file__).resolve().parent.parent / "include/zset.h"
# It carries its own size, so fields may be added at its end.
GROWS = "zset_options"


def without_names(declaration: str) -> str:
    return (
        re.sub(r"(?<=[\w ] |[ *]\*)\w+(?=,|\)$)", "", " ".join(declaration.split()))
        .replace(" ,", ",")
        .replace(" )", ")")
    )


def facts(header: str) -> set[str]:
    code = re.sub(r"/\*.*?\*/", "", header, flags=re.S)
    found = {without_names(text) for text in re.findall(r"^(\w[^;{}#]*\));", code, re.M)}
    constants = [name for pair in re.findall(r"#define (ZSET_\w+) |(ZSET_\w+) =", code) for name in pair if name]
    numbers = {name: name for name in constants if not name.startswith("ZSET_VERSION")}
    for kind, name, body in re.findall(r"typedef (struct|union|enum) (\w+) \{(.*?)\}", code, re.S):
        numbers |= {} if name == GROWS else {f"size of {name}": f"sizeof({name})"}
        for field in body.split(";")[:-1] if kind != "enum" else []:
            member = re.findall(r"\(\*(\w+)\)", field) or re.findall(r"(\w+)(?:\[\w+\])?$", field)
            numbers[f"offset in {name} of {without_names(field)}"] = f"offsetof({name}, {member[0]})"
    prints = "".join(f'printf("{label} = %lld\\n", (long long){value});' for label, value in numbers.items())
    with tempfile.TemporaryDirectory() as folder:
        program = f"{header}\n#include <stdio.h>\nint main(void) {{ {prints} }}"
        subprocess.run(["cc", "-x", "c", "-", "-o", f"{folder}/facts"], input=program, text=True, check=True)
        return found | set(subprocess.check_output([f"{folder}/facts"], text=True).splitlines())


if __name__ == "__main__":
    print("\n".join(sorted(facts(HEADER.read_text()))))
