# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""Compares the twins. Only what works without the rule is asked of the twin that has it."""

import math
from collections import Counter
from dataclasses import replace

from machine import SLOW
from scenario import TICK_MS, TICKS

TICK = TICK_MS * SLOW / 1000
UDP_STALL = math.ceil(250 / TICK_MS)
# Linux's least timeout is 200 ms, to which it adds the round trip and its timers' slack.
RTO = 300 // TICK_MS
SYN_RTO = 1100 // TICK_MS
# A datagram up to this size leaves room for any program that is drawn.
ROOMY = 1200

FIELDS = ("server", "source", "source", "port", "class")


def _words(view):
    server, source, sport, dport, *dscp = view
    return f"{server} port {dport} from {source} port {sport}" + "".join(
        f" with DSCP {value}" for value in dscp)


def _difference(bare, ruled):
    kind = next(name for name, a, b in zip(FIELDS, bare, ruled) if a != b)
    return kind, f"reached {_words(ruled)}, not {_words(bare)}"


def _unexcused(ticks, changes, allowed):
    """Each change excuses the first stretch of ALLOWED ticks that goes wrong after it."""
    left = sorted(ticks)
    for change in changes:
        first = next((tick for tick in left if tick >= change), None)
        if first is not None:
            left = [tick for tick in left if not first <= tick < first + allowed]
    return left


def _span(ticks):
    return f"{len(ticks)} ticks from {min(ticks)} to {max(ticks)}"


def _datagrams(bare, ruled, changes, slack):
    wrong = {}
    for tick, view in bare.views.items():
        if tick not in ruled.views:
            wrong[tick] = "loss", "was lost" + (f" ({ruled.error})" if ruled.error else "")
        elif ruled.views[tick] != view:
            wrong[tick] = _difference(view, ruled.views[tick])
        elif tick in bare.answered and tick not in ruled.answered:
            wrong[tick] = "loss", "got no answer"
    if left := _unexcused(wrong, changes, UDP_STALL + slack):
        kind, words = wrong[left[0]]
        yield kind, f"{words}; it differs in {_span(wrong)}"


def _stream(flow, bare, ruled, changes, slack):
    if bare.accepted and ruled.accepted and bare.accepted != ruled.accepted:
        yield _difference(bare.accepted, ruled.accepted)
        return
    # A queue can move a segment to a later tick, so any view of about that time will do.
    wrong = {}
    for tick, view in ruled.views.items():
        near = [bare.views[t] for t in range(tick - RTO, tick + RTO) if t in bare.views]
        if near and view not in near:
            wrong[tick] = _difference(near[0], view)
    if bare.done and (left := _unexcused(wrong, changes, RTO + slack)):
        kind, words = wrong[left[0]]
        yield kind, f"{words}, in {_span(wrong)}"
    if not bare.done:
        return
    if ruled.error:
        yield "reset", f"failed after {ruled.echoed} bytes: {ruled.error}"
        return

    # The timeout doubles, so one more of them is as long as all before it and the first.
    # A full queue lengthens it, and only the bare twin can say by how much.
    allowed = 2 * bare.stall + max(RTO, math.ceil(bare.timeout / TICK)) + slack
    if any(0 <= flow.start - change < UDP_STALL + slack for change in changes):
        allowed += SYN_RTO
    if ruled.stall > allowed:
        yield "stall", (f"stalled for {ruled.stall * TICK_MS} ms{' and never went on' * (not ruled.done)}"
                        f", against {bare.stall * TICK_MS} ms")
    elif flow.kind == "long":
        excused = flow.size * (len(changes) * allowed + slack)
        if min(bare.echoed, ruled.echoed) + excused < 0.7 * max(bare.echoed, ruled.echoed):
            yield "rate", f"moved {ruled.echoed} bytes, against {bare.echoed}"


def _visible(scenario, flow):
    rule = scenario.rule
    if rule.protocol and rule.protocol != ("tcp" if flow.is_tcp else flow.kind):
        return False
    if rule.carrier == "tcp":
        return flow.is_tcp and scenario.sender == "h1" and not scenario.outside_cgroup
    return flow.is_tcp or flow.kind != "scatter" and flow.size <= ROOMY


def sightings(outcome):
    """Yields (what, seen, all) for the traffic that the rule should see."""
    scenario = outcome.scenario
    flows = [flow for flow in scenario.flows if _visible(scenario, flow)]
    seen = Counter()
    for result in outcome.results:
        if result["kind"] == "received":
            flow = result.get("sport") if result["proto"] in ("tcp", "udp") else "icmp"
            # One copy stands for all the segments of its packet.
            seen[flow] += result["segments"] if result.get("copy") else 1
    for what, kinds in ("TCP packets", ("long", "short")), ("datagrams", ("udp",)), \
            ("pings", ("icmp",)):
        ports = [flow.port for flow in flows if flow.kind in kinds]
        # The server also gets the ACKs that we add, which are not the rule's to see.
        yield (what, seen["icmp"] if what == "pings" else sum(seen[port] for port in ports),
               sum(min(outcome.ruled[port].packets, outcome.bare[port].packets) for port in ports))
    if scenario.rule.sample == 1:
        ports = [flow.port for flow in flows if flow.kind == "short"]
        yield "short connections", sum(port in seen for port in ports), len(ports)


def _as_steered(bare, ruled):
    """A steered flow may take any path, and so any class. And it may stay where it began."""
    ends = {view[:4] for view in bare.views.values()}
    views = {tick: view[:4] for tick, view in bare.views.items()}
    return replace(bare, views=views), replace(ruled, views={
        tick: views[tick] if tick in views and view[:4] in ends else view[:4]
        for tick, view in ruled.views.items() if tick in views or view[:4] not in ends})


def _coverage(outcome):
    sample = outcome.scenario.rule.sample
    # The first packets wait for a probe's answer, and so for an agent to be scheduled.
    share = 0.9 - outcome.pause / TICKS
    for what, seen, count in sightings(outcome):
        least = share * count / sample
        # Sampling is random. Five deviations are missed once in millions of trials.
        if seen < least - 5 * math.sqrt(least * (1 - 1 / sample)):
            yield "unseen", f"the rule saw {seen} of {count} {what}, sampling 1 in {sample}"


def failures(outcome):
    """Yields (kind, words)."""
    scenario = outcome.scenario
    changes, slack = scenario.changes(), math.ceil(outcome.pause)
    for flow in scenario.flows:
        bare, ruled = outcome.bare[flow.port], outcome.ruled[flow.port]
        if scenario.rule and scenario.rule.steers:
            bare, ruled = _as_steered(bare, ruled)
        found = list(_stream(flow, bare, ruled, changes, slack) if flow.is_tcp else
                     _datagrams(bare, ruled, changes, slack))
        if ruled.corrupt:
            found.append(("bytes", "got other bytes than were sent, or got them twice"))
        yield from ((kind, f"{flow} {words}") for kind, words in found)
    for server, count in outcome.strays.items():
        yield "bytes", f"{server} got {count} datagrams that no client sent"
    for node in outcome.dead_agents:
        yield "crash", f"tppd on {node} ended by itself"
    if scenario.is_plain():
        yield from _coverage(outcome)
    for check in scenario.checks:
        yield from (("value", words) for words in check(outcome))


def remarks(outcome):
    flows = outcome.scenario.flows
    working = sum(bool(outcome.bare[flow.port].done or outcome.bare[flow.port].answered)
                  for flow in flows)
    yield (f"Without the rule, {working} of {len(flows)} flows work. "
           f"The longest pause of the test was {outcome.pause * TICK_MS:.0f} ms.")
    if outcome.scenario.is_plain():
        for what, seen, count in sightings(outcome):
            if count:
                yield f"The rule saw {seen} of {count} {what}."
