"""How long to wait between tries during an outage, and how each failed try is logged. Tenacity runs the loops."""

from collections.abc import Callable

from tenacity import RetryCallState, wait_exponential, wait_random_exponential

from citygate_runtime.logs import log

# From 0.1-0.2 s, doubling to 2.5-5 s. Half of each wait is random, so that replicas do not come back in step.
BACK_OFF = wait_exponential(multiplier=0.1, max=2.5) + wait_random_exponential(multiplier=0.1, max=2.5)


def log_failure(event: str, **where: str) -> Callable[[RetryCallState], None]:
    """A `before_sleep` hook that warns of each failed try, with its cause and the count so far."""

    def warn(state: RetryCallState) -> None:
        error = state.outcome.exception() if state.outcome else None
        log.warning(event, **where, failures=state.attempt_number, cause=repr(error)[:300])

    return warn
