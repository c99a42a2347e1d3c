# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""fat_tree_reports.py PORT K: stores the report of each node of a fat tree, as its
tppd would, in the nats-server at that port of the loopback address."""
import json
import socket
import sys

IN_FLIGHT = 500


def fat_tree(k):
    """Returns each node's ports, as a list of the peer and the peer's port number."""
    half, nodes = k // 2, {}

    def link(a, b):
        near, far = nodes.setdefault(a, []), nodes.setdefault(b, [])
        near.append((b, len(far) + 1))
        far.append((a, len(near)))

    for pod in range(k):
        for i in range(half):
            for j in range(half):
                link(f"dc1-pod{pod}-leaf{i}", f"dc1-pod{pod}-rack{i}-server{j}")
                link(f"dc1-pod{pod}-leaf{i}", f"dc1-pod{pod}-spine{j}")
                link(f"dc1-pod{pod}-spine{i}", f"dc1-plane{i}-core{j}")
    return nodes


def report(serial, name, peers):
    role, device = ("host", "eth") if "server" in name else ("fabric", "swp")
    ports = [
        {"name": f"{device}{n}", "number": n, "role": role, "capacity": 10**11, "mtu": 9000,
         "up": True, "peer": peer, "peer_port": port}
        for n, (peer, port) in enumerate(peers, 1)
    ]
    # Its revision is past any that the test reaches, so it follows every change.
    return {"version": 1, "revision": 1000, "datapath": "bpf", "problems": {}, "switch_id": 0,
            "link_registers": 0, "addresses": [f"10.0.{serial >> 8}.{serial & 255}"],
            "ports": ports}


def await_acks(server, count):
    while count:
        line = server.readline()
        if line.startswith(b"PING"):
            server.write(b"PONG\r\n")
            server.flush()
        elif not line or b"error" in line or line.startswith(b"-ERR"):
            sys.exit(f"nats-server said: {line}")
        count -= line.startswith(b'{"stream"')


def main():
    server = socket.create_connection(("127.0.0.1", int(sys.argv[1])), 120).makefile("rwb")
    nodes = list(enumerate(fat_tree(int(sys.argv[2])).items(), 1))
    server.write(b'CONNECT {"verbose": false}\r\nSUB _INBOX.acks 1\r\n')
    for start in range(0, len(nodes), IN_FLIGHT):
        batch = nodes[start:start + IN_FLIGHT]
        for serial, (name, peers) in batch:
            text = json.dumps(report(serial, name, peers))
            server.write(f"PUB $KV.tpp-nodes.{name} _INBOX.acks {len(text)}\r\n{text}\r\n".encode())
        server.flush()
        await_acks(server, len(batch))


main()
