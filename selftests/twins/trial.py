# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""Runs one scenario in two twins, and has the outcome judged."""

import time
from dataclasses import dataclass, field

import judge
from fabric import Fabric
from loop import Loop
from scenario import TICKS
from traffic import Applications

# After the last datagram: enough for queues to empty, and for TCP to try again twice.
LEAST_DRAIN, BARE_DRAIN, MOST_DRAIN = 4, 20, 100


@dataclass
class Outcome:
    scenario: object
    # Each maps a flow's port to its Record.
    bare: dict
    ruled: dict
    strays: dict
    pause: float
    dead_agents: list
    # From `tpp watch`, where nothing is in the rule's way.
    results: list
    # What h1's port sent with the rule beyond what it sent without, in bit/s.
    extra_rate: float
    # Each node's `tpp stats`, for a scenario with checks.
    counters: dict = field(default_factory=dict)


@dataclass
class Report:
    # Each is (kind, words).
    failures: list
    remarks: list = field(default_factory=list)
    diagnosis: list = field(default_factory=list)


def lab_names(prefix):
    return f"{prefix}-bare", f"{prefix}-rule"


def _change(scenario, tick, bare, ruled):
    """No application sends meanwhile, so each packet meets the same network in both twins.

    The twin with the rule goes last, to give its agents no time to prepare.
    """
    for feature in scenario.path:
        if feature.tick == tick:
            bare.apply(feature.commands)
            ruled.apply(feature.commands)
    if scenario.rule and scenario.rule.added == tick:
        ruled.add_rule()
    if scenario.rule and scenario.rule.deleted == tick:
        ruled.delete_rule()
    if scenario.stop and scenario.stop.tick == tick:
        ruled.stop_agent()


def _is_over(drained, bare, ruled):
    if drained < LEAST_DRAIN or drained < BARE_DRAIN and bare.unfinished():
        return False
    return drained >= MOST_DRAIN or not any(bare.records[port].done for port in ruled.unfinished())


def _play(scenario, fabrics):
    loop = Loop()
    bare, ruled = twins = [Applications(loop, fabric, scenario.flows) for fabric in fabrics]
    began = time.monotonic()
    while not _is_over(loop.tick - TICKS, bare, ruled):
        _change(scenario, loop.tick, *fabrics)
        loop.begin_tick()
        for twin in twins:
            twin.step(loop.tick)
        loop.end_tick()
    extra = fabrics[1].bytes_sent() - fabrics[0].bytes_sent()
    rate = 8 * extra / (time.monotonic() - began)
    return Outcome(scenario, bare.records, ruled.records, ruled.strays - bare.strays, loop.pause,
                   fabrics[1].dead_agents(), fabrics[1].results(), rate,
                   fabrics[1].counters() if scenario.checks else {})


def trial(scenario, prefix):
    """Leaves the labs of lab_names(prefix) for the caller to remove."""
    _, ruled = fabrics = [Fabric(name, scenario) for name in lab_names(prefix)]
    for fabric in fabrics:
        fabric.build()
    ruled.start_agents()
    if scenario.is_plain():
        ruled.start_watchers()
    if scenario.rule and scenario.rule.added is None:
        ruled.add_rule()

    outcome = _play(scenario, fabrics)
    report = Report(list(judge.failures(outcome)), list(judge.remarks(outcome)))
    if report.failures:
        report.diagnosis = list(ruled.diagnosis())
    return report
