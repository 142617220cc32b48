"""An escape that searches whole axes through the best point.

Notation, for the values on one line:
    gap     the positions between two neighbouring known ones, of width d, whose heights above the best are h and h'
    dip     a known position b that is lower than its known neighbours a and c

A parabola through both ends of a gap reaches a new best value if its curvature is ((√h + √h') / d)². Gaps are tried in
the order of that. A dip is tried at the vertex of the parabola through a, b and c.
"""

import statistics

import numpy as np

from dffm_cli.methods.lattice.descents import Descents
from dffm_cli.methods.lattice.view import Escape, LatticeView, Steps
from dffm_cli.numerics.arrays import HUGE, TINY, Ints

# The constants were found by trial.
_FIRST, _LATER, _REFINING = 8, 6, 12  # points for a new line, for each later turn, and at most for its dips
_WELL_KNOWN = 40  # points on a line
_SEPARABLE = 0.02  # how closely two moves must add up
_LEAST_KNOWN, _MOST_KNOWN = 4, 400  # outside these a line starts afresh. The second keeps the time for a turn flat.
_JITTER = 0.5  # of the first points' spacing, so that they do not fall in step with a ripple
_MIDDLE = (0.35, 0.65)  # where in a gap its point falls
_GAIN_WANTED = 0.3  # added to each h, as a share of their median, so that gaps beside the best do not always win
_END_BONUS = 1.5  # for the two gaps that end at a wall
_GOLDEN, _EDGE_HOPE = 0.4, 0.5  # for a dip with no parabola: how far into its wider side, and its depth beside its rise
_LEAST_RISE = 1e-280  # below it, a parabola's slopes underflow
# A turn's promise: before any test of separability; if all lines pass it; for each dip; and its limits for dips.
_UNTESTED, _ALL_SEPARABLE, _PER_DIP, _LEAST_PROMISE, _MOST_FOR_DIPS = 4.0, 5, 0.6, 0.6, 4
_PRIOR_TESTS = 0.5  # imagined ones, of which half passed


def scans(view: LatticeView, descents: Descents) -> Escape:
    """A turn takes axes until one gains nothing. When the lines through the best point are well known, those
    through other good minima follow.
    """
    lines = [_Line(view, axis) for axis in range(view.n)]
    last, anchor, best = None, view.best, view.best_value
    used: set[bytes] = set()
    while True:
        for axis in view.rng.permutation(view.n):
            if view.best_value < best:
                anchor, best = view.best, view.best_value
            before, line = (yield from view.value(anchor)), lines[axis]
            anchor = yield from line.search(anchor)
            if line.separable is None and last not in (None, line):
                yield from line.compare(last)
            last = line
            if not (yield from view.value(anchor)) < before:
                yield _promise(lines)
        if all(len(line.values) > min(_WELL_KNOWN, line.top) for line in lines):
            used.add(anchor.tobytes())
            others = (x for _, x in descents.minima if x.tobytes() not in used and (x != anchor).sum() > 1)
            anchor = next(others, view.best)
            used.add(anchor.tobytes())


def _promise(lines: list["_Line"]) -> float:
    """High if the axes do not seem to interact, or if the lines have many dips."""
    known = [line.separable for line in lines if line.separable is not None]
    if not known and len(lines) > 1:
        return _UNTESTED
    share = (sum(known) + _PRIOR_TESTS / 2) / (len(known) + _PRIOR_TESTS)
    dips = [line.dip_count for line in lines if line.values]
    for_dips = min(_PER_DIP * sum(dips) / len(dips), _MOST_FOR_DIPS)
    return float(max(_ALL_SEPARABLE ** (2 * share - 1), _LEAST_PROMISE, for_dips))


class _Line:
    """The values along one axis. Where that axis does not interact with the rest, they outlive a move."""

    def __init__(self, view: LatticeView, axis: int) -> None:
        self.view, self.axis, self.top = view, axis, int(view.upper[axis])
        self.through = view.best
        self.values: dict[int, float] = {}
        self.dip_count = 0
        self.separable: bool | None = None
        points, values = view.inherited
        on_line = np.flatnonzero(np.delete(points == self.through, axis, 1).all(1))
        if len(on_line) >= _FIRST:  # an earlier search has been along it
            self.values = {int(points[k, axis]): values[k] for k in on_line}

    def points(self, positions: list[int]) -> Ints:
        points = self.through[None].repeat(len(positions), 0)
        points[:, self.axis] = positions
        return points

    def visit(self, positions: list[int]) -> Steps[None]:
        values = yield from self.view.values(self.points(positions))
        self.values.update(zip(positions, values, strict=True))

    def search(self, x: Ints) -> Steps[Ints]:
        """Look further along the line through x, and return its best point."""
        view, rng = self.view, self.view.rng
        yield from self.move_to(x)
        if not _LEAST_KNOWN <= len(self.values) <= _MOST_KNOWN:
            home = int(self.through[self.axis])
            self.values = {home: self.values[home]}
            shares = (np.arange(_FIRST) + rng.random() + _JITTER * (rng.random(_FIRST) - 0.5)) / _FIRST
            yield from self.visit(sorted({min(max(int(share * (self.top + 1)), 0), self.top) for share in shares}))
        else:
            for _ in range(0, _LATER, view.workers):
                yield from self.visit(self.gaps()[: view.workers])
        for _ in range(_REFINING):
            if not (dips := self.dips()):
                break
            spare = self.gaps() if len(dips) < view.workers else []
            yield from self.visit(list(dict.fromkeys(dips + spare))[: view.workers])
        position = min(self.values, key=self.values.__getitem__)
        yield from self.visit([position])  # it may be known only from an earlier line
        values = np.array([self.values[k] for k in sorted(self.values)])
        self.dip_count = int(((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])).sum())
        # On a plateau, go to the middle: its edges are where other axes are blocked.
        ties = [k for k, value in self.values.items() if value == self.values[position]]
        options = [*self.points([(min(ties) + max(ties)) // 2, position]), x]
        heights = yield from view.values(options)
        found = view.clip(options[int(np.argmin(heights))])
        if min(heights) == view.best_value:
            view.best = found
        return np.asarray(found)

    def move_to(self, x: Ints) -> Steps[None]:
        """Two values on the new line tell whether the old ones still hold, up to a constant."""
        old, home = self.values, int(x[self.axis])
        moved, self.through = np.delete(x - self.through, self.axis).any(), x
        if moved:
            self.values = {}
        if moved and len(old) >= _LEAST_KNOWN:
            a, b = sorted(old, key=lambda position: abs(position - home))[:: len(old) // 2][:2]
            yield from self.visit([a, b])
            shift = self.values[a] - old[a]
            self.separable = abs(self.values[b] - old[b] - shift) < _SEPARABLE * abs(old[b] - old[a]) < HUGE
            if self.separable:
                self.values = {position: value + shift for position, value in old.items()} | self.values
        yield from self.visit([home])

    def compare(self, other: "_Line | None") -> Steps[None]:
        """If a move along each of two lines changes f by the sum of what each does alone, they do not interact."""
        if other is None or (self.through != other.through).any():
            return
        here = yield from self.view.value(self.through)
        a, b = (sorted(line.values, key=line.values.__getitem__)[len(line.values) // 2] for line in (self, other))
        corner = self.points([a])[0]
        corner[other.axis] = b
        rises = self.values[a] - here, other.values[b] - here
        if all(0 < rise < HUGE for rise in rises):
            there = yield from self.view.value(corner)
            self.separable = abs(there - here - sum(rises)) <= _SEPARABLE * min(rises)

    def gaps(self) -> list[int]:
        """A position in each gap, first those where the least curvature could hide a new best value."""
        shares = self.view.rng.uniform(*_MIDDLE, len(self.values) + 1)
        if len(self.values) > self.top:
            return []
        positions = np.array(sorted(self.values))
        heights = np.array([self.values[position] for position in positions.tolist()]).clip(-HUGE, HUGE)
        heights -= heights.min()
        roots = np.sqrt(heights + _GAIN_WANTED * statistics.median(heights.tolist()) + TINY)
        starts = np.concatenate([[-1], positions])
        widths = np.concatenate([positions, [self.top + 1]]) - starts
        ease = (widths - 1) / (np.concatenate([roots[:1], roots]) + np.concatenate([roots, roots[-1:]]))
        ease[[0, -1]] *= _END_BONUS
        offsets = np.rint(widths * shares).astype(np.int64)
        inside = starts + np.minimum(np.maximum(offsets, 1), widths - 1)
        order = np.argsort(-ease, kind="stable")
        return list(inside[order[widths[order] > 1]].tolist())

    def dips(self) -> list[int]:
        """A new position in each dip that might go below the best value, the most hopeful first."""
        if not 2 <= len(self.values) <= self.top:
            return []
        line = sorted((position, min(value, HUGE)) for position, value in self.values.items())
        least, found = min(self.values.values()), []
        # Beyond each end stands a copy of the last value but one.
        padded = [(-1, line[1][1]), *line, (self.top + 1, line[-2][1])]
        for (a, f_a), (b, f_b), (c, f_c) in zip(padded, line, padded[2:], strict=False):
            if not f_b < min(f_a, f_c) or c - a <= 2 or b == self.through[self.axis]:
                continue
            wider = c - b if c - b > b - a else a - b
            unit = 1 if wider > 0 else -1
            if a < 0 or c > self.top or max(f_a, f_c) >= HUGE or min(f_a - f_b, f_c - f_b) < _LEAST_RISE:
                new, hope = b + (round(_GOLDEN * wider) or unit), f_b - _EDGE_HOPE * (max(f_a, f_c) - f_b)
            else:  # the vertex of the parabola, and how deep one of that curvature could be
                left, right = (f_a - f_b) / (b - a), (f_c - f_b) / (c - b)
                new = b + (round((a - b) / 2 + (c - a) / 2 * left / (left + right)) or unit)
                hope = f_b - (left + right) / (c - a) * wider * wider / 2
            if hope < least and a < new < c:
                found.append((hope, new))
        return [new for _, new in sorted(found)]
