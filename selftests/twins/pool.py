# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""Runs trials side by side, a process each, and removes their labs whatever happens."""

import contextlib
import multiprocessing.connection
import os
import signal
import sys
import traceback

from fabric import remove_lab
from machine import Broken
from trial import Report, lab_names, trial

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def _leave(number, _):
    # A second signal must not interrupt the clean-up.
    for each in SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    sys.exit(128 + number)


def _remove(prefix):
    for name in lab_names(prefix):
        remove_lab(name)


def _reap():
    """The agents' time then counts in the summary's cost."""
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _work(scenario, prefix, keep, pipe):
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    try:
        report = trial(scenario, prefix)
    except Broken as error:
        report = Report([("harness", str(error))])
    except Exception:  # noqa: BLE001 - reported as a failure of this scenario
        report = Report([("harness", traceback.format_exc())])
    finally:
        signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
        if not keep:
            _remove(prefix)
            _reap()
    if keep:
        report.remarks += [f"Kept: tpp lab down --name {name}" for name in lab_names(prefix)]
    pipe.send(report)


def reports(scenarios, jobs, keep):
    """Yields (scenario, report) as each trial ends."""
    for number in SIGNALS:
        signal.signal(number, _leave)
    waiting, running = list(enumerate(scenarios))[::-1], {}
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                number, scenario = waiting.pop()
                prefix = f"twin{os.getpid()}-{number}"
                ours, theirs = multiprocessing.Pipe(duplex=False)
                worker = multiprocessing.get_context("fork").Process(
                    target=_work, args=(scenario, prefix, keep, theirs))
                # Or a signal could come between starting a worker and knowing of it.
                signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
                worker.start()
                running[ours] = worker, scenario, prefix
                signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
                theirs.close()
            for pipe in multiprocessing.connection.wait(running):
                worker, scenario, prefix = running[pipe]
                try:
                    report = pipe.recv()
                except EOFError:
                    report = Report([("harness", "the trial's process ended without a verdict")])
                    _remove(prefix)
                worker.join()
                del running[pipe]
                yield scenario, report
    finally:
        for worker, _, _ in running.values():
            worker.terminate()
        for pipe, (worker, _, prefix) in running.items():
            worker.join(60)
            worker.kill()
            _remove(prefix)
