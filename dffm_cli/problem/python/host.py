"""The child process in which a Python objective runs. It answers each request with a value or an exception."""

import os
import pickle
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from dffm_cli.errors import InputError
from dffm_cli.problem.objective import ObjectiveError
from dffm_cli.system import signals


def serve(pipe: Connection) -> None:
    sys.argv[:], pickled = pipe.recv()
    try:
        function = pickle.loads(pickled)
        function.prepare()
    except InputError as error:
        return _answer(pipe, error)
    except Exception as error:
        return _answer(pipe, InputError(f"the objective could not be loaded in another process: {error!r}."))
    _answer(pipe, None)
    while True:
        method, argument = pipe.recv()
        try:
            _answer(pipe, getattr(function, method)(argument))
        except (InputError, ObjectiveError) as error:
            _answer(pipe, error)
        except KeyboardInterrupt as interruption:
            if signals.RECEIVED:
                raise
            _answer(pipe, interruption)  # the user's own way to stop a search


def _answer(pipe: Connection, answer: Any) -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    pipe.send_bytes(_pickled_error(answer) if isinstance(answer, ObjectiveError) else pickle.dumps(answer))


def _pickled_error(error: ObjectiveError) -> bytes:
    """With the user's own exception, unless that does not survive pickling."""
    import cloudpickle

    with suppress(Exception):
        pickle.loads(whole := bytes(cloudpickle.dumps(error)))
        return whole
    return pickle.dumps(ObjectiveError(*error.args))


def main(descriptor: int) -> None:
    os.set_inheritable(descriptor, False)
    signals.take_over(always_deferred=True)
    with suppress(EOFError, OSError, KeyboardInterrupt):
        serve(Connection(descriptor))
