"""The version of this release, as cargo knows it. Every other place that shows one is checked against this."""

import tomllib

from servers import ROOT

MANIFEST = tomllib.loads((ROOT / "Cargo.toml").read_text())
VERSION: str = MANIFEST["workspace"]["package"]["version"]
MAJOR, MINOR, PATCH = map(int, VERSION.split("."))
