# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""What a path can do to traffic. Each function gives a Feature.

A function's arguments are the choices that a seed makes. DRAWS lists them.
"""

from dataclasses import dataclass, field

from layout import (
    FAMILIES,
    FORWARDED_PORT,
    LINKS,
    LONG_PORT,
    MIDDLES,
    ROUTED_DSCP,
    SERVERS,
    SERVICE,
    SHORT_PORT,
    TCP_PORTS,
    UDP_PORT,
    address,
    dev,
    gateway,
)
from machine import SLOW


@dataclass
class Feature:
    name: str
    words: str
    # Each is (node, tool, line), where the tool is ip, ip6, tc or nft.
    commands: list
    # These run at the start, even if the feature appears later.
    groundwork: list = field(default_factory=list)
    # The tick at which it appears, or None if it is there from the start.
    tick: int = None


SERVED = f"{{ {', '.join(map(str, (*TCP_PORTS, UDP_PORT)))} }}"
TRANSPORT = "meta l4proto { tcp, udp }"
NFT_IP = {4: "ip", 6: "ip6"}


def route(node, targets, peers, table="main"):
    return [(node, NFT_IP[family],
             f"route replace {address(target, family)} table {table}" +
             "".join(f" nexthop via {gateway(peer, family)} dev {dev(node, peer)}"
                     for peer in peers))
            for target in targets for family in FAMILIES]


def across(there, back):
    return route("s1", (*SERVERS, SERVICE), there) + route("s4", ("h1", "s1"), back)


def chain(node, name, hook, rules, kind="filter", priority=0, policy="accept"):
    lines = [f"add table inet {name}",
             (f"add chain inet {name} {hook} "
             f"{{ type {kind} hook {hook} priority {priority}; policy {policy}; }}")]
    lines += [f"add rule inet {name} {hook} {rule}" for rule in rules]
    return [(node, "nft", line) for line in lines]


def tracking(node):
    """Flows that are older than a NAT keep their addresses only if they were tracked."""
    return chain(node, "tracking", "prerouting", ["ct state new accept"]) + \
        chain(node, "tracking", "postrouting", [], "nat", 100)


def ecmp(back):
    return Feature("ecmp", "s1 spreads flows over s2 and s3 by addresses and ports, "
                   f"and answers return through {' and '.join(back)}", across(MIDDLES, back))


def anycast():
    return Feature("anycast", "s4 spreads the service address over h2 and h3",
                   route("s4", [SERVICE], SERVERS))


def _policy(name, what, node, selectors, extra=()):
    """The choice of route shows: it leads to another server, or into another class."""
    table = 100 + ("route_by_port", "route_by_dscp", "route_by_mark").index(name)
    if node == "s4":
        words = f"s4 sends {what} for the service address to h3"
        commands = route(node, [SERVICE], ["h3"], table)
    else:
        words = f"s1 sends {what} through s3, which gives all it forwards DSCP 18"
        commands = route(node, (*SERVERS, SERVICE), ["s3"], table) + \
            chain("s3", name, "forward", ["ip dscp set 18", "ip6 dscp set 18"])
    commands += [(node, NFT_IP[family], f"rule add {selector} table {table}")
                 for family in FAMILIES for selector in selectors]
    return Feature(name, words, commands + list(extra))


def route_by_port(node, port):
    return _policy("route_by_port", f"port {port}", node, [f"dport {port}"])


def route_by_dscp(node):
    return _policy("route_by_dscp", f"DSCP {ROUTED_DSCP}", node, [f"tos {ROUTED_DSCP << 2:#x}"])


def route_by_mark(node, match):
    return _policy("route_by_mark", f"what it marks for '{match}'", node, ["fwmark 7"],
                   chain(node, "marks", "prerouting", [f"{match} meta mark set 7"], priority=-150))


def snat(node):
    rules = [f"{ip} saddr {address('h1', family)} snat {ip} to {address(node, family)}"
             for family, ip in NFT_IP.items()]
    return Feature("snat", f"{node} gives h1's packets its own address",
                   chain(node, "source", "postrouting", rules, "nat", 100), tracking(node))


def port_forward(node):
    rules = [f"{ip} daddr {address(target, family)} tcp dport {SHORT_PORT} "
             f"dnat {ip} to {form.format(address(target, family))}:{FORWARDED_PORT}"
             for target in ("h2", SERVICE)
             for family, ip, form in ((4, "ip", "{}"), (6, "ip6", "[{}]"))]
    return Feature("port_forward", f"{node} forwards TCP port {SHORT_PORT} to {FORWARDED_PORT}",
                   chain(node, "ports", "prerouting", rules, "nat", -100), tracking(node))


def balancer(node):
    rules = [f"{ip} daddr {address(SERVICE, family)} {TRANSPORT} dnat {ip} to "
             f"jhash th sport mod 2 seed 1 map "
             f"{{ 0 : {address('h2', family)}, 1 : {address('h3', family)} }}"
             for family, ip in NFT_IP.items()]
    return Feature("balancer", f"{node} translates the service address to h2 or h3 by source port",
                   chain(node, "balancer", "prerouting", rules, "nat", -90), tracking(node))


def _filter_hook(node):
    return "input" if node in SERVERS else "forward"


def stateful_firewall(node, opens):
    """OPENS is "anything" or "the served ports"."""
    inward = ", ".join(dev(node, peer) for peer, other in LINKS if other == node)
    new = "" if opens == "anything" else f"{TRANSPORT} th dport {SERVED}"
    rules = ["ct state established,related accept", "ct state invalid drop",
             "tcp flags & (syn | ack) != syn drop", "meta l4proto { icmp, ipv6-icmp } accept",
             f"iifname {{ {inward} }} {new} accept"]
    return Feature("stateful_firewall",
                   f"{node} passes only connections that it saw h1 open, to {opens}",
                   chain(node, "stateful", _filter_hook(node), rules, policy="drop"),
                   tracking(node))


def default_deny(node):
    rules = [f"{TRANSPORT} th dport {SERVED} accept", f"{TRANSPORT} th sport {SERVED} accept",
             "meta l4proto { icmp, ipv6-icmp } accept"]
    return Feature("default_deny", f"{node} drops all but ICMP and the served ports",
                   chain(node, "deny", _filter_hook(node), rules, policy="drop"))


def option_filter(node, ways):
    """WAYS is "both ways", or "from h1"."""
    source = "" if ways == "both ways" else f"tcp dport {SERVED}"
    return Feature("option_filter", f"{node} drops segments with unknown TCP options, {ways}",
                   chain(node, "options", _filter_hook(node),
                         [f"{source} tcp option 253 exists drop"], priority=-5))


def header_filter(node, verdict):
    """VERDICT is "drop", or one that tells the sender: "reject", or "reset" for TCP."""
    rules = ["meta l4proto tcp reject with tcp reset", "drop"] if verdict == "reset" else [verdict]
    return Feature("header_filter", f"{node} {verdict}s packets with IPv6 hop-by-hop options",
                   chain(node, "headers", _filter_hook(node),
                         [f"exthdr hbh exists {rule}" for rule in rules], priority=-6))


def remark(node, port):
    rules = [f"{TRANSPORT} th dport {port} {ip} dscp set 26" for ip in NFT_IP.values()]
    return Feature("remark", f"{node} gives port {port} DSCP 26",
                   chain(node, "remark", "forward", rules, priority=-10))


def _clamp(node, name, mss):
    return chain(node, name, "forward", [f"tcp flags syn tcp option maxseg size set {mss}"],
                 priority=-20)


def mss_clamp(node, mss):
    return Feature("mss_clamp", f"{node} clamps the MSS to {mss}", _clamp(node, "clamp", mss))


def mtu(link, size):
    a, b = link
    return Feature("mtu", f"the link from {a} to {b} has an MTU of {size}, and ICMP says so",
                   [(a, "ip", f"link set {dev(a, b)} mtu {size}"),
                    (b, "ip", f"link set {dev(b, a)} mtu {size}")])


def mtu_silent(link, size, clamped):
    a, b = link
    words = f"{b} silently drops packets from {a} that exceed an MTU of {size}"
    return Feature("mtu_silent", words + (", and s1 has always clamped the MSS to fit" * clamped),
                   [(b, "ip", f"link set {dev(b, a)} mtu {size}")],
                   _clamp("s1", "fit", size - 60) if clamped else [])


def no_offloads():
    return Feature("no_offloads", "no link offloads segmentation or checksums", [])


def _classes(node, slow_kbit, default, matches):
    """Class 1:1 is fast and 1:2 is slow. MATCHES go to the one that is not the default."""
    lines = []
    for port in [dev(node, peer) for peer in (SERVERS if node == "s4" else ["s1"])]:
        lines.append(f"qdisc replace dev {port} root handle 1: htb default {default}")
        for number, rate in (1, "100mbit"), (2, f"{slow_kbit * 1000 // SLOW}bit"):
            lines += [(f"class add dev {port} parent 1: classid 1:{number} htb rate {rate} "
                      "quantum 1514"),
                      f"qdisc add dev {port} parent 1:{number} pfifo limit 200"]
        lines += [f"filter add dev {port} parent 1: protocol {protocol} prio {family} "
                  f"u32 match {NFT_IP[family]} {match} flowid 1:{3 - default}"
                  for family, protocol in ((4, "ip"), (6, "ipv6")) for match in matches]
    return [(node, "tc", line) for line in lines]


def shaper(node):
    return Feature("shaper", f"{node} holds port {LONG_PORT} to 800 kbit/s",
                   _classes(node, 800, 1, [f"dport {LONG_PORT} 0xffff"]))


def priority(node):
    matches = [f"dport {port} 0xffff" for port in (*TCP_PORTS, UDP_PORT)]
    return Feature("priority", f"{node} holds all but ICMP and the served ports to 200 kbit/s",
                   _classes(node, 200, 2, matches + ["protocol 1 0xff", "protocol 58 0xff"]))


_ENDS = ("s1", "s4")
_ANY = ("s1", "s2", "s3", "s4")
_PORTS = (LONG_PORT, SHORT_PORT, UDP_PORT)
_INNER_LINKS = (("s1", "s2"), ("s1", "s3"), ("s2", "s4"), ("s4", "h2"))
_MTUS = (1280, 1400, 1450, 1492)

# For each feature: what it needs of the kernel, and the choices for each argument.
DRAWS = {
    ecmp: (None, ((MIDDLES, MIDDLES, ["s2"], ["s3"]),)),
    anycast: (None, ()),
    route_by_port: ("policy routing", (_ENDS, _PORTS)),
    route_by_dscp: ("policy routing", (_ENDS,)),
    route_by_mark: ("policy routing",
                    (_ENDS, ("meta l4proto tcp", f"udp dport {UDP_PORT}"))),
    snat: ("NAT", (_ENDS,)),
    port_forward: ("NAT", (("s1", "s4", "h2"),)),
    balancer: ("NAT", (_ENDS,)),
    stateful_firewall: ("conntrack", (("s1", "s4", "h2"), ("anything", "the served ports"))),
    default_deny: ("nftables", ((*_ANY, "h2"),)),
    option_filter: ("matching any TCP option", (_ANY, ("both ways", "from h1"))),
    header_filter: ("nftables", (_ANY, ("drop", "reject", "reset"))),
    remark: ("nftables", (_ANY, _PORTS)),
    mss_clamp: ("nftables", (_ANY, (536, 1200, 1360))),
    mtu: (None, ((("h1", "s1"), *_INNER_LINKS), _MTUS)),
    mtu_silent: ("nftables", (_INNER_LINKS, _MTUS, (True, True, False))),
    no_offloads: (None, ()),
    shaper: ("HTB and u32", (("h1", "s4"),)),
    priority: ("HTB and u32", (("h1", "s4"),)),
}
