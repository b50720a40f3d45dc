"""For tests in which a step must come before a deadline, on machines that can stall for longer than that."""

import functools
from contextlib import suppress

TRIES = 4


class TooSlow(AssertionError):
    pass


def require_in_time(was_in_time):
    """Ends this try of a test that is `tried_again_if_too_slow`."""
    if not was_in_time:
        raise TooSlow("a step came too late, in every try")


def tried_again_if_too_slow(test):
    """Any other failure counts at once. The test must start its own servers, so that each try has fresh ones."""

    @functools.wraps(test)
    def with_tries(**fixtures):
        for _ in range(TRIES - 1):
            with suppress(TooSlow):
                return test(**fixtures)
        return test(**fixtures)

    return with_tries
