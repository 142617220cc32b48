"""A Python function as the objective, and the loading of users' Python files."""

from __future__ import annotations

import hashlib
import importlib.util
import math
import re
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from dffm_cli.errors import InputError, quoted, suggest
from dffm_cli.problem.attempts import Attempts
from dffm_cli.problem.axis import Param
from dffm_cli.problem.box import Box
from dffm_cli.problem.objective import Objective, ObjectiveError, Reading, as_float, reading_of
from dffm_cli.problem.python import overflow
from dffm_cli.problem.python.fingerprint import fingerprint
from dffm_cli.system import signals
from dffm_cli.system.signals import RECEIVED

_DOMAIN_ERROR = re.compile(r"math domain error|expected an? [\w ]+ input|expected a number (in range|between)")
_modules: dict[Path, tuple[bytes, ModuleType]] = {}


@signals.door_to_user_code
def load_module(path: Path) -> ModuleType:
    """Run a user's Python file, once while it is unchanged, with its folder on the import path."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
    if path in _modules and _modules[path][0] == source:
        return _modules[path][1]
    from dffm_cli.system.children import insure_second_signal

    insure_second_signal()
    module = ModuleType(f"dffm_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # Its folder comes first while it loads, as for a script, and last afterwards, so as not to hide our imports.
    sys.path.insert(0, str(path.parent))
    try:
        # From the source, as cached bytecode can miss an edit made within the same second.
        exec(compile(source, path, "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path}: running it failed. Correct this:\n{users_traceback(error)}") from None
    finally:
        sys.path.remove(str(path.parent))
        sys.path += {str(path.parent)} - set(sys.path)
    signals.check()
    _modules[path] = source, module
    return module


def users_traceback(error: BaseException) -> str:
    """An exception from the user's code, with the lines of theirs that led to it and none of ours."""
    ours = str(Path(__file__).parents[2])
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(ours)]
    places = [f"  {frame.filename}, line {frame.lineno}: {frame.line}\n" for frame in frames[-3:]]
    return "".join([*places, *traceback.format_exception_only(error)]).rstrip()


@dataclass(frozen=True)
class PythonFunction(Objective):
    """A function of a NumPy array or, if `named`, of each variable by its name."""

    function: Callable[..., Any] | None
    box: Box
    args: tuple[Any, ...] = ()
    reference: tuple[Path, str] | None = None  # a file and a name in it, loaded at the first call
    named: bool = False

    @property
    def form_of_arguments(self) -> str:
        return "names" if self.named else "array"

    def in_processes(self) -> Objective:
        from dffm_cli.problem.python.supervised import SupervisedFunction

        return SupervisedFunction(self, Attempts(), apart=True)

    def prepare(self) -> None:
        self.resolve()

    def description(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        if self.reference:
            return {"the function's name": self.reference[1]}
        return {"the function or its arguments": fingerprint((self.function, self.args))}

    def files(self) -> dict[str, Path]:
        return {self.reference[0].name: self.reference[0]} if self.reference else {}

    def doubt(self, best: float | None) -> str:
        return overflow.warning(self.function, self.box, best) if self.box.whole and not self.named else ""

    def resolve(self) -> Callable[..., Any]:
        if self.function is None:
            assert self.reference
            path, name = self.reference
            members = vars(load_module(path))
            if not callable(members.get(name)):
                functions = [key for key, value in members.items() if callable(value)]
                raise InputError(f"{path}: it defines no function {quoted(name)}. {suggest(name, functions)}")
            object.__setattr__(self, "function", members[name])
        assert self.function is not None
        return self.function

    def __reduce__(self) -> tuple[Any, ...]:
        return PythonFunction, (
            None if self.reference else self.function,
            self.box,
            self.args,
            self.reference,
            self.named,
        )

    @signals.door_to_user_code
    def call(self, values: Sequence[float]) -> Any:
        """What the function returns, or a failed reading where it is undefined."""
        function = self.function or self.resolve()
        if RECEIVED:
            raise KeyboardInterrupt
        try:
            if self.named:
                return function(*self.args, **dict(zip(self.box.names, self.box.params_of(values), strict=True)))
            return function(self._array(values), *self.args)
        except (Exception, SystemExit) as error:
            if isinstance(error, ArithmeticError) or (type(error) is ValueError and _DOMAIN_ERROR.match(str(error))):
                return Reading(math.nan, error=f"{type(error).__name__}: {error}")
            error.add_note(f"This was raised at x = {self.shown(values)}.")
            wrapped = ObjectiveError(users_traceback(error))
            wrapped.original = error
            raise wrapped from None
        finally:
            if RECEIVED:  # if the function caught the signal's exception, its answer is a fallback
                raise KeyboardInterrupt

    def __call__(self, values: Sequence[float]) -> float | Reading:
        returned = self.call(values)
        if type(returned) is float:
            return returned
        number = None if isinstance(returned, Reading) else as_float(returned)
        return reading_of(returned, self.shown(values)) if number is None else number

    @cached_property
    def _array(self) -> Callable[[Sequence[float]], Any]:
        return array_maker(self.box)

    def shown(self, values: Sequence[float]) -> list[Param]:
        return self.box.shown_params(self.box.params_of(values))


def array_maker(box: Box) -> Callable[[Sequence[float]], Any]:
    """From values to a new array, which the user may keep or overwrite: of int64 if every variable is whole, of
    objects if one is a choice, and else of floats.
    """
    import numpy as np

    if "choice" in box.kinds:
        return lambda values: np.array(box.params_of(values), object)
    return partial(np.array, dtype=np.int64 if box.whole else np.float64)


def find_python(reference: str, folder: Path) -> tuple[Path, str]:
    """The file and the function that "model.py:cost" or "package.module:cost" names."""
    place, _, name = reference.strip().rpartition(":")
    if not place or not name.isidentifier():
        raise ValueError(f'{quoted(reference)} does not name a function. Write it like "model.py:cost"')
    path = folder / (place if place.endswith(".py") else place.replace(".", "/") + ".py")
    if not path.is_file() and not place.endswith(".py"):
        try:
            found = importlib.util.find_spec(place)
        except (ImportError, ValueError):
            found = None
        path = Path(found.origin) if found and found.origin else path
    if not path.is_file():
        raise ValueError(f"there is no file {path}. Paths count from the problem file's folder")
    return path, name
