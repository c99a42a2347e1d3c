#!/usr/bin/python3
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""names_flow.py serve PORT | long|tcp|udp ADDRESS PORT

Returns what it is sent; or sends a little, for a minute or for a moment.
"""
import select
import socket
import sys
import time


def serve(port):
    listener = socket.create_server(("::", port), family=socket.AF_INET6, dualstack_ipv6=True)
    datagrams = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    datagrams.bind(("::", port))
    sockets = [listener, datagrams]
    while True:
        for ready in select.select(sockets, [], [])[0]:
            if ready is listener:
                sockets.append(listener.accept()[0])
            elif ready is datagrams:
                ready.sendto(*ready.recvfrom(100))
            elif not ready.send(ready.recv(100)):
                sockets.remove(ready)
                ready.close()


def talk(address, port, kind, count):
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with socket.socket(family, kind) as peer:
        while peer.connect_ex((address, port)):
            time.sleep(0.05)
        for _ in range(count):
            peer.send(b"hello")
            if select.select([peer], [], [], 1)[0]:
                peer.recv(100)
            time.sleep(0.02)


if sys.argv[1] == "serve":
    serve(int(sys.argv[2]))
else:
    talk(sys.argv[2], int(sys.argv[3]),
         socket.SOCK_DGRAM if sys.argv[1] == "udp" else socket.SOCK_STREAM,
         3000 if sys.argv[1] == "long" else 5)
