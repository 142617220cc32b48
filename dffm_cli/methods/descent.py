"""Rings of points, and steepest descent over them."""

from dffm_cli.problem.box import Point
from dffm_cli.trials.evaluator import Evaluator, Move, moved


def ring(x: Point, upper: Point, radius: int = 1) -> list[Move]:
    """The moves +r·e1, −r·e1, +r·e2, ... that stay in the box. Every "first" and every tie goes by this order."""
    moves = []
    for axis, position in enumerate(x):
        room = upper[axis] - position
        if room >= radius:
            moves.append((axis, radius))
        if position >= radius:
            moves.append((axis, -radius))
        elif room < radius:
            # The paper drops both. The axis's ends stand in, or MAON could never leave a minimum in a narrow box.
            moves += [(axis, step) for step in (room, -position) if step]
    return moves


def descend(f: Evaluator, x: Point) -> tuple[Point, float]:
    """The paper's Algorithm 1: move to the least neighbour while it is strictly lower."""
    value = f(x)
    while True:
        moves = ring(x, f.upper)
        values = f.around(x, moves)
        least = min(values, default=value)
        if not least < value:
            return x, value
        x, value = moved(x, moves[values.index(least)]), least
