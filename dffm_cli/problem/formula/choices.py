"""Choices in formulas: `alloy == "copper"`, `density[alloy]`, and choices that are numbers.

At run time a choice is its position in the list. So each of these becomes a look-up in a small table, and no text
reaches the translated code.
"""

from collections.abc import Mapping

from dffm_cli.errors import quoted, suggest
from dffm_cli.problem.formula.tokens import Token
from dffm_cli.problem.kinds import ChoiceAxis, as_text


def as_numbers(axis: ChoiceAxis, token: Token) -> list[float]:
    numbers = [float(choice) for choice in axis.choices if isinstance(choice, int | float)]
    if len(numbers) < axis.size:
        example = quoted(as_text(axis.choices[0]))
        raise token.error(
            f"{axis.name} is a choice, and no number. Compare it, as in {axis.name} == {example}, or give each "
            f"choice a number in a constant, as in cost[{axis.name}]."
        )
    return numbers


def position_of(text: str, axis: ChoiceAxis, token: Token) -> int:
    try:
        return axis.choices.index(axis.spelt(text))
    except ValueError as error:
        raise token.error(f"{error}.") from None


def in_order_of(axis: ChoiceAxis, name: str, entries: Mapping[str, float], token: Token) -> list[float]:
    """A constant's entry for each choice. It may have more, so that a choice can be dropped from the list alone."""
    found = {}
    for text, entry in entries.items():
        try:
            found[axis.spelt(text)] = entry
        except ValueError:
            continue
    for choice in axis.choices:
        if choice not in found:
            raise token.error(f"{name} has no entry for {axis.name} = {quoted(as_text(choice))}. Add one.")
    return [found[choice] for choice in axis.choices]


def entry_of(text: str, name: str, entries: Mapping[str, float], token: Token) -> float:
    if text not in entries:
        raise token.error(f"{name} has no entry {quoted(text)}. {suggest(text, entries)}")
    return entries[text]
