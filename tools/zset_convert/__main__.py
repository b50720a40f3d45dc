"""For `python3 -m zset_convert`."""

from .cli import run

run()
