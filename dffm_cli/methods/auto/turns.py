"""Which method proposes next: the one that is likelier to gain.

Notation, for each method:
    k       the points that it has proposed
    g       its recent gains: each counts 1, and is halved at every later gain by either method

As in Laplace's rule of succession, its chance of a gain is taken to be (g + 1)/(k + p), with p = 1 + n/2. That is
weighed by the odds that it suits the objective, so bayes proposes when

    odds · (g + 1)/(k + p) of bayes  >  (g + 1)/(k + p) of lattice

Both see every value, whoever asked for it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from dffm_cli.methods.algorithm import Proposer
from dffm_cli.methods.auto.odds import Odds
from dffm_cli.methods.lattice.plan import Plan
from dffm_cli.methods.lattice.view import LatticeView
from dffm_cli.problem.box import Point
from dffm_cli.trials.knowledge import Knowledge

_PATIENCE_PER_VARIABLE = 0.5  # in p: with more variables, more points pass between gains
_FADING = 0.5  # the first gains of a search come easily to any method, and must not count for ever


@dataclass
class _Account:
    proposer: Proposer | None = None  # made at its first turn, from all that is known by then
    proposed: int = 0
    gains: float = 0.0

    def chance(self, patience: float) -> float:
        return (self.gains + 1) / (self.proposed + patience)


class _Proposal(NamedTuple):
    account: _Account
    forecast: float | None


class Turns:
    def __init__(self, f: Knowledge, start: Point, seed: int, parts: frozenset[str]) -> None:
        self._f, self._start, self._seed, self._parts = f, start, seed, parts
        self._lattice, self._bayes, self._odds = _Account(), _Account(), Odds(f.axes, f.region(), parts)
        self._patience = 1 + _PATIENCE_PER_VARIABLE * sum(top > 0 for top in f.upper)
        self._pending: dict[Point, _Proposal] = {}
        self._best = math.inf
        for point, _ in f.known():
            self.observe(point)

    def propose(self) -> Point:
        lattice, bayes, p = self._lattice, self._bayes, self._patience
        # With noise, a gain may be luck, and only bayes can tell.
        if self._f.noisy or self._odds.for_bayes() * bayes.chance(p) > lattice.chance(p):
            return self._by_bayes()
        return self._by_lattice()

    def _by_bayes(self) -> Point:
        from dffm_cli.methods.bayes.search import BayesSearch  # a smooth problem may never need SciPy

        account = self._bayes
        account.proposer = account.proposer or BayesSearch(self._f, self._start, self._seed, self._parts)
        return self._booked(account.proposer.propose(), _Proposal(account, None))

    def _by_lattice(self) -> Point:
        account = self._lattice
        plan = account.proposer = account.proposer or Plan(LatticeView(self._f, self._start, self._seed), self._parts)
        assert isinstance(plan, Plan)
        return self._booked(point := plan.propose(), _Proposal(account, plan.forecast(point)))

    def _booked(self, point: Point, proposal: _Proposal) -> Point:
        self._pending[point] = proposal
        proposal.account.proposed += 1
        return point

    def observe(self, point: Point) -> None:
        f, proposal = self._f, self._pending.pop(point, None)
        if not (calls := f.calls_at(point)):
            return
        value = calls[0].value  # the objective's own, even if the point is infeasible
        self._odds.note_value(value)
        if proposal and proposal.account is self._lattice:
            if value == math.inf:
                self._odds.note_error(math.inf)
            elif proposal.forecast is not None and proposal.forecast < f.ceiling:
                self._odds.note_error(abs(value - proposal.forecast))
        if f.value(point) < self._best:
            self._best = f.value(point)
            if proposal and "gains" in self._parts:
                for account in (self._lattice, self._bayes):
                    account.gains = _FADING * account.gains + (account is proposal.account)
        for account in (self._lattice, self._bayes):
            if account.proposer:
                account.proposer.observe(point)
