"""What the random tests start from, and how long they run. `make soak` sets both."""

import os

SEED = os.environ.get("ZSET_SEED", "1")
ROUNDS = int(os.environ.get("ZSET_ROUNDS", "12"))
