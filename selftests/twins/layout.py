# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""The one shape of every fabric, with its addresses and ports.

              s2      h2
    h1 - s1 <    > s4 <
              s3      h3
"""

HOSTS = ("h1", "h2", "h3")
ROUTERS = ("s1", "s2", "s3", "s4")
MIDDLES = ("s2", "s3")
SERVERS = ("h2", "h3")
LINKS = (("h1", "s1"), ("s1", "s2"), ("s1", "s3"), ("s2", "s4"), ("s3", "s4"),
         ("s4", "h2"), ("s4", "h3"))
FAMILIES = (4, 6)
PORT_RATE = 100_000_000

# Both servers have this address. It leads to h2 unless a feature says otherwise.
SERVICE = "service"
# The first router discards what is sent here.
SILENT_PREFIX = "10.8.0.0/16"

LONG_PORT, SHORT_PORT, FORWARDED_PORT, UDP_PORT = 5201, 80, 8080, 443
TCP_PORTS = (LONG_PORT, SHORT_PORT, FORWARDED_PORT)
# Routing by DSCP looks for this one, which even the old TOS mask leaves whole.
ROUTED_DSCP = 4


def neighbours(node):
    return [b if a == node else a for a, b in LINKS if node in (a, b)]


def dev(node, peer):
    return "eth0" if node in HOSTS else f"eth{neighbours(node).index(peer) + 1}"


def address(name, family):
    net, number = (9, 1) if name == SERVICE else (int(name in ROUTERS), int(name[1:]))
    if family == 4:
        return f"10.{net}.0.{number}"
    return f"fd00:{net}::{number}" if net else f"fd00::{number}"


def gateway(node, family):
    """The address under which a lab gives NODE's neighbours its MAC."""
    if family == 4:
        return address(node, 4)
    return f"fe80::{int(node in ROUTERS)}:{node[1:]}"
