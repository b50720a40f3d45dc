"""Which errors a worker may get, and when.

Each action of the operator lists the errors that it can cause, and leaves the deployment healthy. So an error is
expected only if such an action was under way at some time between the command and its reply.
"""

import math
import time
from contextlib import contextmanager
from dataclasses import dataclass, field

from wire import Line, Wire, is_error

# Stands for the reply that a worker did not get.
UNANSWERED = Line("the connection broke")

# Each kind of error is given by the ways in which its text can begin. Those with ERR are the wordings for scripts.
DISCONNECTED = (UNANSWERED.text,)
DENIED = ("-NOPERM ", "-ERR ACL failure in script: ", "-ERR The user executing the script can't ")
OUT_OF_MEMORY = ("-OOM ",)
TOO_FEW_REPLICAS = ("-NOREPLICAS ",)
UNBLOCKED = ("-UNBLOCKED client unblocked via CLIENT UNBLOCK",)
DEMOTED = ("-UNBLOCKED force unblock from blocking operation", "-READONLY ")
LOADING = ("-LOADING ",)
CLUSTER_DOWN = ("-CLUSTERDOWN ",)
SLOT_IS_SPLIT = (
    "-ASK ",
    "-TRYAGAIN ",
    "-ERR Script attempted to access a non local key in a cluster node",
    # The same for a script on Valkey from 9.1.
    "-ERR Attempted to access a non local key in a cluster node",
    "-ERR Unable to execute command '",
)

# What EXEC replies if it is itself refused, before the reason. And what it replies if a queued command was refused.
EXEC_REFUSED = "-EXECABORT Transaction discarded because of: "
EXEC_AFTER_ERRORS = Line("-EXECABORT Transaction discarded because of previous errors.")


def errors_in(replies):
    """Gives each error, also those inside the reply to a transaction. For an aborted one, it gives the reason."""
    errors = []
    for reply in replies:
        if isinstance(reply, list):
            errors += errors_in(reply)
        elif is_error(reply) and not (reply == EXEC_AFTER_ERRORS and errors):
            errors.append(Line(reply.text.replace(EXEC_REFUSED, "-")))
    return errors


class StrictWire(Wire):
    """A connection on which any error fails the test, also one inside the reply to a transaction."""

    def read(self):
        reply = super().read()
        assert not is_error(reply), f"an unexpected error: {reply.text}"
        return reply


@dataclass
class Period:
    """One attempt at an action, when it ended, and the errors that workers got because of it."""

    name: str
    may_cause: tuple
    ended: float = math.inf
    errors: list = field(default_factory=list)


class Timeline:
    """The operator's thread writes it, and the workers' threads read it. Times are from `time.monotonic`."""

    def __init__(self):
        self.periods = []

    @contextmanager
    def during(self, name, may_cause):
        period = Period(name, may_cause)
        self.periods.append(period)
        yield
        period.ended = time.monotonic()

    def check_expected(self, error, since, commands):
        """Fails unless the operator has done something since that time that can cause the error."""
        recent = [period for period in self.periods if period.ended >= since]
        causes = [period for period in recent if error.text.startswith(period.may_cause)]
        assert causes, f"{error.text!r} is unexpected during {[period.name for period in recent]}: {commands}"
        assert not is_error(error, "ERR ") or "eval" in commands[-1], f"{error.text!r} is for scripts: {commands}"
        causes[-1].errors.append(error)
