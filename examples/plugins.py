import math
import random

from dffm_cli import Algorithm, option


def saturating(y, d2, mu, rho, scale=1.0):
    """A filled function whose term in f levels off."""
    return mu * math.atan(y / scale) - rho * math.sqrt(d2)


class Hopper(Algorithm):
    """Hop along one axis at a time, and keep what is no worse."""

    name = "hopper"
    reach: int = option(3, "the longest hop", above=0)

    def search(self, f, start, seed):
        rng, x = random.Random(seed), list(start)
        while True:
            trial, axis = x.copy(), rng.randrange(f.n)
            trial[axis] = min(max(x[axis] + rng.randint(-self.reach, self.reach), 0), f.upper[axis])
            if f.seen(trial):
                trial = list(f.unseen_point(rng))
            if f(trial) <= f(x):
                x = trial
