"""The configurations that every server is run in, whatever the seed."""

from typing import NamedTuple

from wire import ENCODINGS

# With the default limits, a set starts out packed and becomes a B-tree as it grows.
ENCODING_SETTINGS = {"default": "", **ENCODINGS}


class Configuration(NamedTuple):
    is_cluster: bool
    encoding: str = "default"
    takeover: bool = False
    io_threads: int = 1

    def __str__(self):
        words = ["cluster" if self.is_cluster else "replicated", self.encoding]
        return "-".join(words + ["takeover"] * self.takeover + ["threads"] * (self.io_threads > 1))

    def settings(self):
        threads = f"--io-threads {self.io_threads}" + " --io-threads-do-reads yes" * (self.io_threads > 1)
        return [ENCODING_SETTINGS[self.encoding], threads]


# All 32 combinations would take too long. Most users change nothing, so the defaults get each deployment with and
# without takeover. The other encodings get one run each, and those runs also cover I/O threads.
MATRIX = [
    Configuration(is_cluster=False),
    Configuration(is_cluster=False, takeover=True),
    Configuration(is_cluster=True),
    Configuration(is_cluster=True, takeover=True),
    Configuration(is_cluster=False, encoding="packed"),
    Configuration(is_cluster=False, encoding="skiplist", takeover=True, io_threads=2),
    Configuration(is_cluster=True, encoding="btree", io_threads=2),
]
