# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""One twin: a lab with a scenario's path and, if it has the rule, its agents."""

import json
import os
import signal
import socket
import subprocess
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import path
from layout import (
    FAMILIES,
    HOSTS,
    LINKS,
    PORT_RATE,
    ROUTERS,
    SERVERS,
    SERVICE,
    SILENT_PREFIX,
    address,
    dev,
    neighbours,
)
from machine import (
    DATAPATH,
    OLD_TPPD,
    SLOW,
    TPP,
    TPPD,
    Broken,
    in_netns,
    run,
    set_netns,
)

TOOLS = {"ip": ("ip", "-4", "-batch", "-"), "ip6": ("ip", "-6", "-batch", "-"),
         "tc": ("tc", "-batch", "-"), "nft": ("nft", "-f", "-")}
HASH_SEED = Path("/proc/sys/net/ipv4/fib_multipath_hash_seed")
TOPOLOGY = json.dumps({"version": 1, "hosts": HOSTS, "switches": ROUTERS, "links": LINKS})


def remove_lab(name):
    """This also ends every process in it."""
    if os.path.exists(f"/run/tpp/lab/{name}"):
        run(TPP, "lab", "down", "--name", name)


def _join(cgroup):
    try:
        Path(cgroup, "cgroup.threads").write_text("0")
    except OSError:
        Path(cgroup, "cgroup.procs").write_text("0")


class Fabric:
    def __init__(self, name, scenario):
        self.name, self.scenario = name, scenario
        # It goes with the lab, so there is nothing else to clean up.
        self.folder = Path("/run/tpp/lab", name)
        self.nodes, self.agents, self.watchers = {}, {}, {}
        self.rule_id = None

    def build(self):
        # veth lets a GSO packet past any MTU, which no wire does.
        offloads = not (self.scenario.has("no_offloads") or self.scenario.has("mtu_silent"))
        with tempfile.NamedTemporaryFile("w", prefix="tpp-twins.", suffix=".yaml") as file:
            print(TOPOLOGY, file=file, flush=True)
            lab = run(TPP, "lab", "up", "--name", self.name, file.name, "--datapath", "none",
                      "--rate", "none", "--offloads", "on" if offloads else "off", "--json")
        self.nodes = {node["name"]: node for node in json.loads(lab)["nodes"]}

        commands = [(server, "ip", f"address add {address(SERVICE, 4)} dev lo")
                    for server in SERVERS]
        commands += [(server, "ip6", f"address add {address(SERVICE, 6)} dev lo nodad")
                     for server in SERVERS]
        commands += path.across(["s2"], ["s2"]) + path.route("s4", [SERVICE], ["h2"])
        commands += path.route("s2", [SERVICE], ["s4"]) + path.route("s3", [SERVICE], ["s4"])
        commands.append(("s1", "ip", f"route add blackhole {SILENT_PREFIX}"))
        for feature in self.scenario.path:
            commands += feature.groundwork + feature.commands * (feature.tick is None)
        self.apply(commands)
        # A lab's own seeds never vary, so probes would take one path in every scenario.
        # Before Linux 6.11 there is only one for the machine, which the twins share too.
        for number, node in enumerate(ROUTERS):
            with self.inside(node):
                if HASH_SEED.exists():
                    HASH_SEED.write_text(str(self.scenario.first_port + number))
        with self.inside("h1"):
            Path("/proc/sys/net/ipv4/ping_group_range").write_text(f"{os.getgid()} {os.getgid()}")

    def inside(self, node):
        return in_netns(self.nodes[node]["netns"])

    def run(self, node, *argv, **options):
        with self.inside(node):
            return run(*argv, **options)

    def apply(self, commands):
        batches = defaultdict(str)
        for node, tool, line in commands:
            batches[node, tool] += line + "\n"
        for (node, tool), lines in batches.items():
            self.run(node, *TOOLS[tool], stdin=lines)

    def sockets(self, wanted):
        """A socket for each (node, family, type, protocol).

        A socket takes the cgroup of the thread that makes it. A child makes them,
        since this process may have no way back to the cgroup that it came from.
        """
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        child = os.fork()
        if not child:
            try:
                self._make_sockets(wanted, theirs)
            except OSError as error:
                theirs.send(str(error).encode())
            finally:
                os._exit(0)
        theirs.close()
        made = []
        with ours:
            for _ in wanted:
                said, fds, _, _ = socket.recv_fds(ours, 200, 1)
                if not fds:
                    raise Broken(f"cannot make a socket: {said.decode()}")
                made.append(socket.socket(fileno=fds[0]))
                made[-1].setblocking(False)
        os.waitpid(child, 0)
        return made

    def _make_sockets(self, wanted, channel):
        here = None
        for node, family, *kind in wanted:
            if node != here:
                here = node
                set_netns(os.open(f"/run/netns/{self.nodes[node]['netns']}", os.O_RDONLY))
                if self.nodes[node]["cgroup"] and not self.scenario.outside_cgroup:
                    _join(self.nodes[node]["cgroup"])
            with socket.socket(dict(zip(FAMILIES, (socket.AF_INET, socket.AF_INET6)))[family],
                               *kind) as made:
                socket.send_fds(channel, [b"."], [made.fileno()])

    def _role(self, node, peer):
        if node in HOSTS:
            return "host"
        is_edge = node == self.scenario.sender or node in self.scenario.receivers
        return "edge" if is_edge and peer in HOSTS else "fabric"

    def _config(self, node, version):
        config = {"version": 1, "prefixes": ["10.0.0.0/8", "fd00::/16"],
                  "ports": [{"name": dev(node, peer), "role": self._role(node, peer),
                             "capacity": f"{PORT_RATE}bit"} for peer in neighbours(node)]}
        if node in ROUTERS:
            config["switch_id"] = int(node[1:])
        if self.scenario.rule and self.scenario.rule.steers:
            config |= {"writes": True, "apps": [{"name": "steer", "id": 1, "read": ["standard"],
                                                 "write": ["PacketMetadata:OutputPort"]}]}
        if version == "0.1":
            # The module that is loaded is today's, whichever agent drives it.
            return config | {"datapath": "bpf"}
        return config | {"datapath": DATAPATH, "cgroup": self.nodes[node]["cgroup"] or "none",
                         "strict_proof": self.scenario.is_strict()}

    def _spawn(self, node, output, *argv):
        with open(self.folder / output, "w") as file:
            return subprocess.Popen([TPP, "lab", "exec", "--name", self.name, node, *argv],
                                    stdin=subprocess.DEVNULL, stdout=file, stderr=file,
                                    start_new_session=True)

    def _await(self, process, output, is_ready):
        deadline = time.monotonic() + 120 * SLOW
        while not is_ready():
            if process.poll() is not None or time.monotonic() > deadline:
                raise Broken(f"{process.args} did not start: {(self.folder / output).read_text()}")
            time.sleep(0.02)

    def _listens(self, node):
        inode = os.stat(f"/run/netns/{self.nodes[node]['netns']}").st_ino
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as control:
            return not control.connect_ex(f"/run/tpp/net-{inode}.sock")

    def start_agents(self):
        for node, version in self.scenario.agents.items():
            config = self.folder / f"{node}.yaml"
            config.write_text(json.dumps(self._config(node, version)))
            self.agents[node] = self._spawn(node, f"{node}.log", OLD_TPPD if version == "0.1"
                                            else TPPD, "--fresh", "--config", config)
        for node, agent in self.agents.items():
            self._await(agent, f"{node}.log", lambda node=node: self._listens(node))

    def start_watchers(self):
        for node in self.scenario.receivers:
            watcher = self._spawn(node, f"{node}.results", TPP, "watch", "--numeric", "--json")
            self.watchers[node] = watcher
            # It says nothing when it has subscribed, but only then does it wait in poll().
            self._await(watcher, f"{node}.results",
                        lambda pid=watcher.pid: "poll" in Path(f"/proc/{pid}/wchan").read_text())

    def results(self):
        """What the receivers' `tpp watch` printed."""
        results = []
        for node, watcher in self.watchers.items():
            file, size = self.folder / f"{node}.results", -1
            while size < (size := file.stat().st_size):
                # tppd answers this only after it has had a turn to pass results on.
                self.run(node, TPP, "status")
                time.sleep(0.1 * SLOW)
            watcher.send_signal(signal.SIGINT)
            watcher.wait(30 * SLOW)
            results += [json.loads(line) for line in file.read_text().splitlines()
                        if line.startswith("{")]
        return results

    def add_rule(self):
        added = self.run(self.scenario.sender, TPP, *self.scenario.rule.arguments())
        self.rule_id = str(json.loads(added)["id"])

    def delete_rule(self):
        self.run(self.scenario.sender, TPP, "del", self.rule_id)

    def stop_agent(self):
        self.agents[self.scenario.stop.node].send_signal(signal.Signals[self.scenario.stop.signal])

    def dead_agents(self):
        stopped = self.scenario.stop and self.scenario.stop.node
        return [node for node, agent in self.agents.items()
                if node != stopped and agent.poll() is not None]

    def counters(self):
        stopped = self.scenario.stop and self.scenario.stop.node
        return {node: json.loads(self.run(node, TPP, "stats", "--json"))["counters"]
                for node in self.agents if node != stopped}

    def bytes_sent(self):
        """By h1's port."""
        with self.inside("h1"):
            lines = Path("/proc/thread-self/net/dev").read_text().splitlines()
        return next(int(line.split()[9]) for line in lines if line.split()[0] == "eth0:")

    def diagnosis(self):
        sender = self.scenario.sender
        asked = [(sender, "list"), (sender, "peers")] + [(node, "stats") for node in self.agents]
        for node, command in asked:
            lines = self.run(node, TPP, command, check=False).splitlines()
            if command == "stats":
                yield f"{node}: tpp stats: " + ", ".join(" ".join(line.split()) for line in lines)
            else:
                yield f"{node}: tpp {command}"
                yield from ("  " + line for line in lines[:12])
