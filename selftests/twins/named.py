# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""Fixed scenarios, each a way in which a rule could break traffic.

Besides comparing the twins, each checks right values. Those prove that the
scenario still sets its trap, and that the trap alone harms no traffic.
"""

import path
from layout import (
    FAMILIES,
    FORWARDED_PORT,
    LONG_PORT,
    MIDDLES,
    PORT_RATE,
    UDP_PORT,
    address,
)
from scenario import BALANCE, TICKS, Flow, Rule, Scenario, Stop

CHANGE = 45


def _each(kind, size, count=1, **more):
    return [Flow(kind, family, size, **more) for _ in range(count) for family in FAMILIES]


def _short():
    return [Flow("short", family, 200, start=start)
            for family in FAMILIES for start in range(family, TICKS - 5, 8)]


def _later(feature):
    feature.tick = CHANGE
    return feature


def _agents(*nodes):
    return dict.fromkeys(("h1", *nodes), "today")


def all_works(outcome):
    """Every connection ends well in both twins, and the bare one loses no datagram."""
    for flow in outcome.scenario.flows:
        bare, ruled = outcome.bare[flow.port], outcome.ruled[flow.port]
        if not (bare.done if flow.is_tcp else len(bare.answered) == TICKS - flow.start):
            yield f"{flow} does not work even without the rule"
        elif flow.is_tcp and not ruled.done:
            yield f"{flow} did not finish"


def servers_see(index, expected):
    """Over all flows, one field of what the servers saw takes just these values."""
    def check(outcome):
        for twin, records in ("without", outcome.bare), ("with", outcome.ruled):
            seen = {view[index] for record in records.values() for view in record.views.values()}
            if seen != expected:
                yield f"{twin} the rule the servers saw {sorted(seen)}, not {sorted(expected)}"
    return check


def few_probes(outcome):
    if any(record.sent != 5000 for record in outcome.ruled.values()):
        yield "not every address was sent its datagram"
    if outcome.extra_rate >= PORT_RATE / 100:
        yield f"probes took {outcome.extra_rate / PORT_RATE:.1%} of the port's rate, not under 1%"


def counts(node, counter, least):
    def check(outcome):
        if (value := outcome.counters[node][counter]) < least:
            yield f"{counter} on {node} is {value}, not {least} or more"
    return check


def _firewalls():
    flows = _each("long", 4000) + _each("long", 100)
    firewall = ("s4", "anything")
    return [
        Scenario("option_dropped", flows + _short(), [path.option_filter("s2", "both ways")],
                 Rule(carrier="tcp"), checks=(all_works, counts("h1", "skip_stalled", 100))),
        Scenario("option_dropped_midflow", flows, [_later(path.option_filter("s2", "from h1"))],
                 checks=(all_works, counts("h1", "stamped_tcp", 100),
                         counts("h1", "stamped_copy", 50))),
        Scenario("tracking_firewall", flows + _short(), [path.stateful_firewall(*firewall)],
                 Rule(carrier="udp"), checks=(all_works,)),
        Scenario("tracking_firewall_midflow", flows, [_later(path.stateful_firewall(*firewall))],
                 Rule(carrier="udp"), checks=(all_works, counts("h1", "bare_acks", 20))),
        Scenario("tracking_firewall_lockstep", _each("long", 200, 6, lockstep=True),
                 [_later(path.stateful_firewall(*firewall))], Rule(carrier="udp"),
                 checks=(all_works, counts("h1", "bare_acks", 20))),
    ]


def _ipv6_option():
    flows = [Flow(kind, 6, size) for kind, size in (("long", 4000), ("udp", 1200), ("udp", 100))
             for _ in range(3)] + [Flow("icmp", 6, 56)]
    rule = Rule(program="long")
    checks = (all_works, counts("h1", "stamped_ipv6", 100))
    return [
        Scenario("ipv6_one_bad_path", flows, [path.ecmp(MIDDLES), path.header_filter("s3", "drop")],
                 rule, checks=checks),
        Scenario("ipv6_rejected_midflow", flows, [_later(path.header_filter("s2", "reject"))],
                 rule, checks=checks),
    ]


def _steered():
    everywhere = _agents("s1", "s2", "s3", "s4", "h2")
    flows = _each("long", 1000, 3) + _each("udp", 200, 3) + _short()
    by_s3 = ("route", "add", "--ports", "3")
    return [
        Scenario("balanced_anycast", flows, [path.ecmp(MIDDLES), path.anycast()],
                 Rule(steers=BALANCE), _agents("s1", "s4", "h2", "h3"),
                 checks=(all_works, servers_see(0, {"h2", "h3"}), counts("h1", "skip_anycast", 1))),
        Scenario("balanced_port_forward", flows, [path.ecmp(MIDDLES), path.port_forward("s4")],
                 Rule(steers=BALANCE), _agents("s1", "h2"),
                 checks=(all_works, counts("h1", "wrapped", 100))),
        Scenario("routed_anycast", flows, [path.anycast()], Rule(steers=by_s3),
                 everywhere | _agents("h3"), checks=(all_works, servers_see(0, {"h2", "h3"}))),
        Scenario("routed_into_firewall", flows, [_later(path.default_deny("s3"))],
                 Rule(steers=by_s3), everywhere, checks=(all_works, counts("s1", "steered", 100))),
    ]


def scenarios():
    """The wrapper is asked for by name, or the TCP option would avoid each trap."""
    both_servers = servers_see(0, {"h2", "h3"})

    def scenario(name, flows, features, *checks, added=None, **more):
        return Scenario(name, flows, features, Rule(carrier="udp", added=added),
                        checks=checks, **more)

    return [
        scenario("anycast_reset", _each("long", 100, 8) + _short(), [path.anycast()],
                 all_works, both_servers, added=20, agents=_agents("h2", "h3")),
        scenario("anycast_half_deployed", _each("udp", 200, 6) + _short(), [path.anycast()],
                 all_works, both_servers),
        # Probes take one path, and the fault must be on the other. So try each.
        *[scenario(f"ecmp_one_bad_path_{fault.name}_{middle}", _each("udp", 1300, 6),
                   [path.ecmp([good]), fault], all_works)
          for middle, good in (("s2", "s3"), ("s3", "s2"))
          for fault in (path.default_deny(middle),
                        path.mtu_silent(("s1", middle), 1350, False))],
        scenario("port_forward", _short(), [path.port_forward("s4")],
                 all_works, servers_see(3, {FORWARDED_PORT})),
        scenario("nat_midflow", _each("long", 1000) + _each("udp", 100) + _short(),
                 [_later(path.snat("s1"))], all_works,
                 servers_see(1, {address(node, family)
                                 for node in ("h1", "s1") for family in FAMILIES})),
        scenario("quic_pmtu_poisoned", _each("udp", 1200),
                 [_later(path.mtu(("s1", "s2"), 1280))], all_works),
        scenario("lease_window_firewall", _each("long", 1000) + _each("udp", 100),
                 [_later(path.default_deny("s1"))], all_works),
        scenario("lease_window_receiver", _each("long", 1000) + _each("udp", 100),
                 [path.Feature("no_errors", "h2 sends no ICMP errors", path.chain(
                     "h2", "quiet", "output", ["meta l4proto { icmp, ipv6-icmp } drop"]))],
                 all_works, stop=Stop("h2", "SIGINT", CHANGE)),
        scenario("lease_window_renamed", _each("long", 1000) + _each("udp", 100),
                 [_later(path.Feature("renamed", "s2's input port is renamed, and loses its role",
                                      [("s2", "ip", "link set eth1 name lan1")]))],
                 all_works, agents=_agents("s2", "h2")),
        scenario("mtu_silent", _each("udp", 1350),
                 [_later(path.mtu_silent(("s2", "s4"), 1400, False))], all_works),
        scenario("anycast_midflow", _each("long", 100, 8) + _each("udp", 100, 4),
                 [_later(path.route_by_port("s4", LONG_PORT))], agents=_agents("h2", "h3")),
        scenario("shaped_at_sender", _each("long", 4000), [path.shaper("h1")], all_works,
                 counts("h1", "stamped_copy", 100)),
        scenario("shaped_on_the_way", _each("long", 4000), [path.shaper("s4")], all_works),
        scenario("old_receiver_strict", _each("long", 1000) + _each("udp", 100),
                 [path.remark("s2", LONG_PORT), path.route_by_port("s4", UDP_PORT)],
                 all_works, both_servers, counts("h1", "notices", 400),
                 agents={"h1": "today", "h2": "0.1"}),
        *_firewalls(), *_ipv6_option(), *_steered(),
        scenario("many_peers", [Flow("scatter", 4, 5000)], [], few_probes, agents=_agents()),
    ]
