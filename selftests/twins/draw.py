# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""Turns a seed into a Scenario.

Each choice has a generator of its own. So forcing or excluding one thing leaves
the rest of the scenario as it was, and a new feature changes few old seeds.
"""

import random

import path
from layout import FAMILIES, ROUTED_DSCP, ROUTERS, SERVICE
from scenario import BALANCE, TICKS, Flow, Rule, Scenario, Stop

FEATURES = {function.__name__: function for function in path.DRAWS}
NAMES = (*FEATURES, "plain", "midflow", "rule_added", "rule_deleted", "agent_stopped", "edge",
         "edge_receiver", "outside_cgroup", "release", "long_program", "sampling", "filter",
         "echo", "balanced", "long", "short", "udp", "icmp", "ipv4", "ipv6")

# Far enough apart, and from the end, for each stall to be told from the next.
CHANGE_TICKS = (35, 75)


class Dice:
    def __init__(self, seed, forced, excluded):
        self.seed, self.forced, self.excluded = seed, forced, excluded

    def of(self, name):
        return random.Random(f"{self.seed} {name}")

    def has(self, name, chance):
        return name not in self.excluded and \
            (name in self.forced or self.of(f"has {name}").random() < chance)


def _path(dice, plain):
    features = []
    for name, function in FEATURES.items():
        chance = {"ecmp": 0.5, "no_offloads": 0.2}.get(name, 0 if plain else 0.11)
        if dice.has(name, chance):
            rng = dice.of(name)
            features.append(function(*map(rng.choice, path.DRAWS[function][1])))
    names = [feature.name for feature in features]
    # A port has one root qdisc.
    if "shaper" in names and "priority" in names:
        loser = "shaper" if "priority" in dice.forced else "priority"
        features = [feature for feature in features if feature.name != loser]

    if dice.has("midflow", 0 if plain else 0.5):
        rng = dice.of("midflow")
        movable = [feature for feature in features if feature.name != "no_offloads"]
        rng.shuffle(movable)
        for feature, tick in zip(movable, CHANGE_TICKS[:rng.choice((1, 1, 2))]):
            feature.tick = tick + rng.randrange(10)
    return features


def _flows(dice):
    families = [family for family in FAMILIES if dice.has(f"ipv{family}", 1)]
    full = {4: 1472, 6: 1452}
    flows = []

    def add(kind, family, size, start=0, lockstep=False):
        rng = dice.of(f"flow {kind} {family} {size} {start}")
        flows.append(Flow(kind, family, size, rng.choice((SERVICE, SERVICE, "h2")),
                          rng.choice((0, 0, ROUTED_DSCP, 46)), start, lockstep))

    for family in families:
        rng = dice.of(f"traffic {family}")
        add("long", family, 4000)
        add("long", family, rng.choice((100, 1400, 4000)), rng.randrange(1, 30))
        add("udp", family, rng.choice((8, 100)))
        add("udp", family, rng.choice((1200, 1232, 1350, 1400)), rng.randrange(60))
        add("udp", family, full[family])
        add("icmp", family, rng.choice((56, 1200)))
        for start in range(family, TICKS - 5, 8):
            add("short", family, rng.choice((200, 200, 5000)), start)
    for family in families:
        add("long", family, 200, lockstep=True)
    return [flow for flow in flows if dice.has(flow.kind, 1)]


def _rule(dice, plain, carriers):
    rng = dice.of("rule")
    rule = Rule(carrier=dice.of("carrier").choice(
        carriers + ["auto"] * 3 * ("auto" in carriers)))
    sample, protocol = rng.choice((2, 10)), rng.choice(("tcp", "udp"))
    added, deleted = rng.randrange(10, 30), rng.randrange(90, 115)
    # The option has no room for the long program, and tpp refuses it.
    if rule.carrier != "tcp" and dice.has("long_program", 0.4):
        rule.program = "long"
    if dice.has("sampling", 0.25):
        rule.sample = sample
    if dice.has("filter", 0.2):
        rule.protocol = "tcp" if rule.carrier == "tcp" else protocol
    rule.echo = dice.has("echo", 0.2)
    if dice.has("rule_added", 0 if plain else 0.25):
        rule.added = added
    if dice.has("rule_deleted", 0 if plain else 0.2):
        rule.deleted = deleted
    return rule


def _agents(dice, plain, features):
    rng = dice.of("agents")
    wanted = {node for node in ROUTERS if rng.random() < 0.08}
    h2, h3 = rng.random() < 0.93 or plain, rng.random() < 0.6
    sender = "s1" if dice.has("edge", 0.3) else "h1"
    # An agent costs more than all the traffic, so h3 gets none unless traffic can go there.
    reaches_h3 = any("h3" in feature.words for feature in features)
    if dice.has("edge_receiver", 0.2):
        wanted.add("s4")
    else:
        wanted |= {node for node, runs in (("h2", h2), ("h3", h3 and reaches_h3)) if runs}
    agents = dict.fromkeys(sorted(wanted | {sender}), "today")
    if dice.has("release", 0 if plain else 0.2):
        others = sorted((set(agents) | {"s2"}) - {sender})
        agents[dice.of("release").choice(others)] = "0.1"
    return agents


def draw(seed, forced, excluded, carriers):
    dice = Dice(seed, forced, excluded)
    plain = dice.has("plain", 0.12)
    features = _path(dice, plain)
    scenario = Scenario(str(seed), _flows(dice), features, _rule(dice, plain, carriers),
                        _agents(dice, plain, features), dice.has("outside_cgroup", 0.25),
                        first_port=dice.of("ports").randrange(10000, 25000))
    # Only a host can balance. A shaper on the way sees a steered flow as another, by design.
    if dice.has("balanced", 0 if plain else 0.15) and scenario.sender == "h1" and \
            not (scenario.has("shaper") or scenario.has("priority")):
        scenario.rule.steers = BALANCE
        # Paths are told apart by their switches.
        scenario.agents = {"s1": "today"} | scenario.agents
    if dice.has("agent_stopped", 0 if plain else 0.2):
        rng = dice.of("stop")
        scenario.stop = Stop(rng.choice(sorted(scenario.agents)),
                             rng.choice(("SIGTERM", "SIGINT", "SIGKILL")), rng.randrange(50, 70))
        if scenario.stop.node == scenario.sender:
            scenario.rule.deleted = None
    return scenario
