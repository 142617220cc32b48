"""The child process in which peers run. It sends a batch of points, None when done, or an error's text."""

import importlib
import random
import sys
from collections.abc import Iterable, Sequence
from multiprocessing.connection import Connection

import numpy as np

from dffm_cli.methods.peers.answers import Answer


class _Done(BaseException):
    pass


def serve(pipe: Connection) -> None:
    def ask(points: Iterable[Sequence[float]]) -> list[Answer]:
        pipe.send([[float(position) for position in point] for point in points])
        values: list[Answer] | None = pipe.recv()
        if values is None:
            raise _Done
        return values

    while True:
        peer, task = pipe.recv()
        try:
            importlib.import_module(peer.module)
            pipe.send(True)
            random.seed(task.seed)
            np.random.seed(task.seed)
            peer.optimize(ask, task)
        except _Done:
            pass
        except Exception as error:
            pipe.send(f"{type(error).__name__}: {error}")
            return
        pipe.send(None)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
