# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""What one trial consists of, and how it reads in plain words."""

from collections import Counter
from dataclasses import dataclass, field

from layout import SERVICE

# Time is counted in ticks. One lasts at least this long, times TPP_TEST_SLOW.
TICK_MS = 20
TICKS = 130

PROGRAMS = {
    "short": ["-e", "PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]"],
    "long": ["--wide", "-e", ("PUSH [Switch:ID]; PUSH [PacketMetadata:InputPort]; "
             "PUSH [PacketMetadata:OutputPort]; PUSH [Queue:QueueOccupancy]; "
             "PUSH [Link:TX-Utilization]")],
}

BALANCE = ("balance", "add", "--policy", "letflow", "--period", "10ms")

KINDS = {"long": "long TCP connections", "short": "short TCP connections", "udp": "UDP flows",
         "icmp": "pings", "scatter": "sockets that send once to each of many silent addresses"}


@dataclass
class Flow:
    kind: str
    family: int
    # Bytes in each tick, or in all for a short connection. For scatter, addresses in all.
    size: int
    target: str = SERVICE
    dscp: int = 0
    start: int = 0
    # Whether a long connection waits for each echo before it writes again.
    lockstep: bool = False
    # Unique in a scenario, which sets it. It also names the flow in its payload.
    port: int = 0

    @property
    def is_tcp(self):
        return self.kind in ("long", "short")

    def __str__(self):
        return (f"{self.kind} IPv{self.family} flow {self.port} to {self.target} "
                f"({self.size} bytes, DSCP {self.dscp}, from tick {self.start}"
                f"{', in lockstep' * self.lockstep})")


@dataclass
class Rule:
    program: str = "short"
    carrier: str = "auto"
    sample: int = 1
    protocol: str = None
    echo: bool = False
    # In place of a program: the words of `tpp balance add` or `tpp route add`.
    steers: tuple = ()
    # The ticks at which it is added and deleted. None means before, and never.
    added: int = None
    deleted: int = None

    def arguments(self):
        stamps = ["add", *PROGRAMS[self.program], "--carrier", self.carrier,
                  "--sample", str(self.sample), *["--echo"] * self.echo]
        return [*(self.steers or stamps), "--json",
                *["--filter", f"-p {self.protocol}"] * bool(self.protocol)]

    def __str__(self):
        if self.steers:
            return f"tpp {' '.join(self.steers)}, for {self.protocol or 'all'} flows"
        return (f"a {self.program} program on 1 in {self.sample} of "
                f"{self.protocol or 'all'} packets, carrier {self.carrier}" + ", echoed" * self.echo)


@dataclass
class Stop:
    node: str
    signal: str
    tick: int


@dataclass
class Scenario:
    name: str
    flows: list
    path: list = field(default_factory=list)
    rule: Rule = field(default_factory=Rule)
    # The nodes that run a tppd in the twin with the rule: "today" or "0.1".
    agents: dict = field(default_factory=lambda: {"h1": "today", "h2": "today"})
    outside_cgroup: bool = False
    stop: Stop = None
    first_port: int = 20000
    # Functions that check right values. Each takes the Outcome and yields complaints.
    checks: tuple = ()

    def __post_init__(self):
        for number, flow in enumerate(self.flows):
            flow.port = self.first_port + number

    @property
    def sender(self):
        return "h1" if "h1" in self.agents else "s1"

    @property
    def receivers(self):
        """The boxes that take TPPs off. s4 does so for servers that run nothing."""
        servers = [node for node in ("h2", "h3") if node in self.agents]
        return servers or ["s4"] * ("s4" in self.agents)

    def has(self, name):
        return any(feature.name == name for feature in self.path)

    def is_strict(self):
        """Whether the sender needs `strict_proof`.

        A receiver of release 0.1 reports only what is wrapped, and cannot say that the
        bare packet would have had another server or class.
        """
        return any(self.agents[node] == "0.1" for node in self.receivers) and \
            any(map(self.has, ("anycast", "route_by_port", "route_by_mark", "remark")))

    def changes(self):
        """The ticks at which the network changes. Adding or deleting a rule excuses nothing."""
        return sorted(event.tick for event in (*self.path, self.stop)
                      if event and event.tick is not None)

    def is_plain(self):
        """Whether nothing is in the rule's way."""
        return bool(self.rule and not self.rule.steers
                    and self.rule.added is None and self.rule.deleted is None
                    and not self.changes() and self.receivers
                    and all(feature.name in ("ecmp", "no_offloads") for feature in self.path)
                    and "0.1" not in self.agents.values())

    def tags(self):
        """The names by which a summary groups failures, and --with and --without choose."""
        tags = {feature.name for feature in self.path} | {flow.kind for flow in self.flows}
        tags |= {f"ipv{flow.family}" for flow in self.flows}
        holds = {"midflow": any(feature.tick is not None for feature in self.path),
                 "edge": self.sender == "s1", "edge_receiver": self.receivers == ["s4"],
                 "outside_cgroup": self.outside_cgroup, "release": "0.1" in self.agents.values(),
                 "agent_stopped": self.stop, "plain": self.is_plain()}
        if rule := self.rule:
            holds |= {"rule_added": rule.added, "rule_deleted": rule.deleted, "echo": rule.echo,
                      "long_program": rule.program == "long", "sampling": rule.sample > 1,
                      "filter": rule.protocol, "balanced": rule.steers,
                      f"carrier_{rule.carrier}": not rule.steers}
        return tags | {tag for tag, held in holds.items() if held}

    def describe(self):
        role = "host" if self.sender == "h1" else "edge"
        yield f"The rule, at {self.sender}'s {role} port: {self.rule or 'none'}."
        yield "tppd runs on " + ", ".join(node + " (release 0.1)" * (version == "0.1")
                                          for node, version in sorted(self.agents.items())) + "."
        if self.receivers == ["s4"]:
            yield "s4's ports towards the servers are edge ports."
        if self.is_strict():
            yield f"{self.sender} has strict_proof."
        if self.outside_cgroup:
            yield "The sockets are outside their nodes' cgroups."
        for kind, count in Counter(flow.kind for flow in self.flows).items():
            flows = [flow for flow in self.flows if flow.kind == kind]
            families = " and ".join(sorted({f"IPv{flow.family}" for flow in flows}))
            sizes = ", ".join(map(str, sorted({flow.size for flow in flows})))
            yield f"Traffic: {count} {KINDS[kind]}, {families}, sizes {sizes}."
        events = [(feature.tick, feature.words) for feature in self.path]
        if self.rule:
            events += [(tick, f"the rule is {done}") for tick, done in
                       ((self.rule.added, "added"), (self.rule.deleted, "deleted")) if tick]
        if self.stop:
            events.append((self.stop.tick, f"tppd on {self.stop.node} gets {self.stop.signal}"))
        for tick, words in sorted(events, key=lambda event: event[0] or 0):
            yield f"{f'At tick {tick}' if tick else 'From the start'}: {words}."
