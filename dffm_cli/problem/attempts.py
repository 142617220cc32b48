"""How long one call of the user's code may take, and how often it is tried."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from dffm_cli import limits
from dffm_cli.problem.objective import ObjectiveError, Reading
from dffm_cli.reading.field import Field
from dffm_cli.system import signals

KEYS = ("timeout", "retries", "retry_wait")
_FIRST_WAIT_SECONDS = 0.5
_LONGEST_WAIT_SECONDS = 600.0  # the wait doubles up to this, so that a licence that comes free is not missed by hours
_cancelled: set[str] = set()


class Mishap(Reading):
    """A call that gave no answer, as against one whose answer was NaN. Another attempt may go better."""

    @staticmethod
    def of(error: str) -> "Mishap":
        return Mishap(math.nan, error=error)


@dataclass(frozen=True)
class Attempts:
    timeout: float | None = None
    retries: int = 0
    retry_wait: float = _FIRST_WAIT_SECONDS
    # A worker's copies of an objective share this, so cancelling one of them cancels all.
    token: str = field(default_factory=lambda: os.urandom(16).hex(), compare=False)

    @staticmethod
    def read(keys: dict[str, Field]) -> "Attempts":
        timeout, wait = (float(keys[key].number(key)) if key in keys else None for key in ("timeout", "retry_wait"))
        if timeout is not None and timeout <= 0:
            raise keys["timeout"].error(f"timeout must be above 0 seconds, not {timeout:g}.")
        if wait is not None and wait < 0:
            raise keys["retry_wait"].error(f"retry_wait must be at least 0 seconds, not {wait:g}.")
        retries = keys["retries"].whole("retries", 0, limits.RETRIES) if "retries" in keys else 0
        return Attempts(timeout, retries, _FIRST_WAIT_SECONDS if wait is None else wait)

    def cancel(self) -> None:
        _cancelled.add(self.token)

    @property
    def cancelled(self) -> bool:
        return self.token in _cancelled

    @property
    def timed_out(self) -> str:
        return f"it timed out after {self.timeout:g} s"

    def persist(self, attempt: Callable[[], float | Reading]) -> float | Reading:
        """The first answer, or else what the last attempt returned or raised."""
        if self.cancelled:  # a benchmark's run on a cluster would otherwise go on to its next call
            raise ObjectiveError("it was cancelled")
        wait = self.retry_wait
        for _ in range(self.retries):
            try:
                if not isinstance(result := attempt(), Mishap):
                    return result
            except ObjectiveError:
                pass
            if signals.wait_for(lambda spell: time.sleep(spell) or self.cancelled, wait):  # type: ignore[func-returns-value]
                return Mishap.of("it was cancelled")
            wait = max(min(2 * wait, _LONGEST_WAIT_SECONDS), wait)
        result = attempt()
        if self.retries and isinstance(result, Mishap):
            return result._replace(error=f"in the last of {self.retries + 1} attempts, {result.error}")
        return result
