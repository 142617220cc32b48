"""The two methods that any other should beat."""

import random
from dataclasses import dataclass

from dffm_cli.methods.algorithm import Algorithm
from dffm_cli.methods.descent import descend
from dffm_cli.problem.box import Point
from dffm_cli.trials.evaluator import Evaluator


@dataclass(frozen=True)
class RandomSearch(Algorithm):
    """Uniformly random points, none repeated."""

    name = "random"
    takes_reals = True

    def search(self, f: Evaluator, start: Point, seed: int) -> None:
        rng = random.Random(f"random {seed}")
        while True:
            f.many([f.unseen_point(rng) for _ in range(f.workers)])


@dataclass(frozen=True)
class Multistart(Algorithm):
    """Steepest descent in unit steps, from one random point after another."""

    name = "multistart"

    def search(self, f: Evaluator, start: Point, seed: int) -> None:
        rng = random.Random(f"multistart {seed}")
        while True:
            descend(f, start)
            start = f.unseen_point(rng)
