"""From the keys of an objective with a `command` to a program, checked as far as it can be without a call."""

import os
import re
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from dffm_cli import limits
from dffm_cli.errors import InputError, quoted, suggest, warn
from dffm_cli.problem.attempts import Attempts
from dffm_cli.problem.box import Box
from dffm_cli.problem.call_folders import KEEP
from dffm_cli.problem.formula.formula import Formula, read_formula
from dffm_cli.problem.formula.tokens import FormulaError, plain_name
from dffm_cli.problem.formula.tree import Names
from dffm_cli.problem.kinds import ChoiceAxis, as_text
from dffm_cli.problem.program.figures import Figure
from dffm_cli.problem.program.placeholders import OF_THE_CALL, Words, file_within, names_in, words_of
from dffm_cli.problem.program.program import Program
from dffm_cli.problem.program.shell import second_command, split_command, stray_operator
from dffm_cli.problem.program.templates import Template
from dffm_cli.reading.field import Field, match

KEYS = ("command", "constraint_values", "templates", "fresh_folder", "keep")
_MOST_WORDS_COMPARED = 1000  # of a template's, in the search for a misspelt placeholder


def read_program(
    keys: dict[str, Field], names: Names, box: Box, here: Path, attempts: Attempts
) -> tuple[Program, dict[str, Any]]:
    """With its stored form. A plain ValueError has the reason why it could never work."""
    words = words_of(box, box.values(box.centre), here)
    spec: dict[str, Any] = {"command": _arguments(keys["command"], here)}
    if "constraint_values" in keys:
        spec["constraint_values"] = keys["constraint_values"].whole("constraint_values", 0)
    templates = _templates(keys["templates"], here, words) if "templates" in keys else ()
    if "templates" in keys:
        spec["templates"] = {template.target: template.source for template in templates}
    figures, formula = dict[str, Figure](), None
    if "outputs" in keys and keys["outputs"].is_mapping:
        figures, formula, spec["outputs"] = _outputs(keys["outputs"], names)
    if spec.get("constraint_values") and (formula or "f" in figures):
        raise ValueError("constraint_values is for a last line that has f too. Name each figure under `outputs`")
    fresh = "templates" in keys or any(figure.file for figure in figures.values())
    if "fresh_folder" in keys:
        spec["fresh_folder"] = keys["fresh_folder"].flag("fresh_folder")
        if fresh and not spec["fresh_folder"]:
            raise ValueError("with templates or output files, each call needs a fresh folder. Remove `fresh_folder`")
        fresh = spec["fresh_folder"]
    if "keep" in keys:
        spec["keep"] = _keep(keys["keep"], fresh)
    program = Program(
        tuple(spec["command"]),
        box,
        here,
        attempts,
        spec.get("constraint_values", 0),
        templates,
        tuple(names.outputs),
        figures,
        formula,
        spec.get("keep", KEEP[0]) if fresh else None,
    )
    _check(program, words, keys["command"])
    return program, spec


def _arguments(command: Field, folder: Path) -> list[str]:
    if not command.is_list:
        arguments = split_command(text := command.text("command"), folder)
        if program := second_command(text, folder):
            warn(
                f"{command.place}: its lines are one command, so {quoted(program)} is only an argument. To run them in "
                "turn, write the command as [sh, -c, SCRIPT]. If one command is meant, end each line with a backslash."
            )
        return arguments
    arguments = [_text(item, "each argument of the command") for item in command.items()]
    if operator := stray_operator(arguments):
        warn(
            f"{command.place}: {quoted(operator)} is passed to the program as text, as there is no shell. For a pipe "
            'or a redirection, write the command as [sh, -c, "./simulate {x} | tail -1"].'
        )
    return arguments


def _text(item: Field, what: str) -> str:
    """YAML reads an unquoted {x1} as a mapping with one empty key."""
    entries = item.entries(what) if item.is_mapping else {}
    bare = len(entries) == 1 and all(entry.value is None for entry in entries.values())
    return f"{{{next(iter(entries))}}}" if bare else item.text(what)


def _templates(field: Field, here: Path, words: Words) -> tuple[Template, ...]:
    if field.is_mapping:
        sources = field.entries("templates")
    else:
        sources = {os.path.basename(item.text("each template")): item for item in field.items()}
    if len(sources) > limits.TEMPLATES:
        raise field.error(f"there are more templates than the limit of {limits.TEMPLATES:,}. Join some.")
    templates, room = [], limits.TEMPLATE_BYTES
    for target, source in sources.items():
        try:
            templates.append(Template.read(target, source.text(f"the template of {target}"), here, words, room))
        except InputError:
            raise
        except ValueError as error:
            swapped = " Write the call's file first, and then its template." * os.path.isfile(here / target)
            raise source.error(f"{error}.{swapped}") from None
        room -= (here / templates[-1].source).stat().st_size
    return tuple(templates)


def _outputs(field: Field, names: Names) -> tuple[dict[str, Figure], Formula | None, dict[str, Any]]:
    figures, formula, spec = {}, None, dict[str, Any]()
    for key, entry in field.entries("outputs").items():
        name = plain_name(key).strip()
        if entry.value is None:
            spec[name] = None
        elif name == "f" and not entry.is_mapping:
            try:
                formula, spec[name] = read_formula(entry.text("f"), names), entry.value
            except FormulaError as error:
                raise entry.error(f"in the formula for f, {error}") from None
        elif not entry.is_mapping:
            raise entry.error(f"say where {name} stands, as in {name}: {{file: report.txt, after: total mass}}.")
        else:
            keys = entry.keys(f"the output {name}", ("file", "after", "pattern"))
            spec[name] = {own: _text(part, f"{own} of {name}") for own, part in keys.items()}
            figures[name] = _figure(name, spec[name], entry)
    return figures, formula, spec


def _figure(name: str, where: dict[str, str], field: Field) -> Figure:
    if "after" in where and "pattern" in where:
        raise field.error(f"the output {name} has both `after` and `pattern`. Keep one.")
    if not all(text.strip() for text in where.values()):
        raise field.error(f"the output {name} has an empty entry. Fill it in, or leave it out.")
    try:
        pattern = re.compile(where["pattern"], re.M) if "pattern" in where else None
    except (re.error, OverflowError, RecursionError) as error:
        raise field.error(
            f"the pattern of {name} is no regular expression: {error}. Correct it, or use `after`."
        ) from None
    return Figure(where.get("file"), where.get("after"), pattern)


def _keep(field: Field, fresh: bool) -> str:
    if not fresh:
        raise field.error("`keep` is for calls with folders of their own. Add `templates` or `fresh_folder: true`.")
    if not (keep := match(field.text("keep"), KEEP)):
        raise field.error(f"keep cannot be {quoted(field.value)}. Choose from: {', '.join(KEEP)}.")
    return keep


def _check(program: Program, words: Words, command: Field) -> None:
    if not program.arguments:
        raise ValueError('the command is empty. Write it like [./simulate, "{x1}", "{x2}"]')
    for what, texts in (("the command", program.arguments), ("a file's name", program.file_names())):
        for name in (name for text in texts for name in names_in(text) if name not in words):
            raise ValueError(
                f"{{{name}}} in {what} is no variable. {suggest(name, words)} For the braces, write {{{{{name}}}}}"
            )
    for name in program.file_names():
        for each in _with_each_choice(name, program.box, words):
            file_within(name, each)
    used = {name for text in (*program.arguments, *program.file_names()) for name in names_in(text)}
    used |= {name for template in program.templates for _, _, name in template.places}
    if not used - (set(OF_THE_CALL) - set(program.box.names)):
        where = "neither the command nor a template has a" if program.templates else "the command is given no"
        raise ValueError(f"{where} variable. Add {{x}} for all of them, or {{{program.box.names[0]}}} and so on")
    if not program.executable:
        raise ValueError(
            f"the program {quoted(program.arguments[0])} was not found, or is not executable. Write ./name for "
            f"one in {program.here}, and give each argument as its own list entry"
        )
    if program.keep:
        warn(*(f"{command.place}: {doubt}" for doubt in (*_unused(program, used), *_left_behind(program))))


def _with_each_choice(name: str, box: Box, words: Words) -> Iterator[Words]:
    """Enough to find a path that leads out: each choice in turn, and in all places the ones that are only dots."""
    yield words
    dots: Words = {}
    for k, axis in enumerate(box.variables, 1):
        if isinstance(axis, ChoiceAxis) and (own := {axis.name, f"x{k}", "x"} & set(names_in(name))):
            texts = list(map(as_text, axis.choices))
            yield from (words | {key: [text] for key in own} for text in texts)
            dots |= {key: [text] for key in own for text in texts if not text.strip(".")}
    yield words | dots


def _unused(program: Program, used: set[str]) -> Iterator[str]:
    names = program.box.names
    for k, name in enumerate(names, 1):
        if {name, *{f"x{k}", "x"} - set(names)} & used:
            continue
        hint = ""
        for template in program.templates:
            others = [(word, at) for word, at in template.words_in_braces().items() if word not in used]
            lowered = {word.lower(): (word, at) for word, at in others[:_MOST_WORDS_COMPARED]}
            for word, at in map(lowered.__getitem__, get_close_matches(name.lower(), lowered, 1, 0.7)):
                hint = f" Is {{{word}}} in {template.source}, line {template.text.count(chr(10), 0, at) + 1}, meant?"
        yield f"the program never gets {name}, as neither its command nor a template has {{{name}}}.{hint}"
        return


def _left_behind(program: Program) -> Iterator[str]:
    own = {os.path.normpath(name) for name in program.file_names()}
    for word in program.arguments[1:]:
        if not os.path.isabs(word) and os.path.normpath(word) not in own and os.path.isfile(program.here / word):
            yield f'each call runs in a fresh folder, which lacks {word}. For your own, write "{{here}}/{word}".'
