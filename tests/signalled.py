"""Runs the dffm command, and sends it SIGTERM at a chosen moment: signalled.py MOMENT ARGUMENTS...

MOMENT names functions, with colons between. The signal comes when a lock has just been taken, or a poll made, within
all of them. With the word "sweep", `minimize` gets Ctrl-C at each lock that it takes, in turn.
"""

import itertools
import os
import signal
import sys
import threading
import traceback

BLOCKING = ("acquire", "__enter__", "poll", "sleep")


def force(sign, chosen):
    def watch(frame, event, function):
        if event == "c_return" and function.__name__ in BLOCKING and chosen(frame):
            sys.setprofile(None)
            print("signalled", file=sys.stderr, flush=True)
            os.kill(os.getpid(), sign)

    sys.setprofile(watch)


def within(frame, *names):
    return set(names) <= {above.f_code.co_name for above, _ in traceback.walk_stack(frame)}


def sweep():
    from dffm_cli import minimize

    for k in itertools.count():
        locks = itertools.count()
        force(signal.SIGINT, lambda frame, k=k, locks=locks: within(frame, "many") and next(locks) == k)
        result = minimize(lambda x: float(x @ x), [(-9, 9)] * 2, method="maon", max_evals=8, workers=3)
        sys.setprofile(None)
        for thread in set(threading.enumerate()) - {threading.main_thread()}:
            thread.join()  # one that waits for a lock which was left held never ends
        if next(locks) <= k:
            return print(k)
        assert result.stop == "interrupted" or result.nfev == 8, result


if __name__ == "__main__":
    moment = sys.argv.pop(1)
    if moment == "sweep":
        sweep()
    else:
        from dffm_cli.cli.main import main

        force(signal.SIGTERM, lambda frame: within(frame, *moment.split(":")))
        main()
