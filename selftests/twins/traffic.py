# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""The applications of one twin: clients on h1, and servers that echo.

They act when the trial's loop calls them, and write what they get into a Record.
"""

import errno
import random
import socket
import struct
from collections import Counter
from dataclasses import dataclass, field
from socket import (
    IPPROTO_IP,
    IPPROTO_IPV6,
    IPPROTO_TCP,
    SOCK_DGRAM,
    SOCK_RAW,
    SOCK_STREAM,
)

from layout import (
    FAMILIES,
    LONG_PORT,
    SERVERS,
    SHORT_PORT,
    TCP_PORTS,
    UDP_PORT,
    address,
)
from scenario import TICKS

# Python does not name these.
IP_PKTINFO, IP_MTU_DISCOVER, IPV6_MTU_DISCOVER, PMTUDISC_DO, SO_RCVBUFFORCE = 8, 10, 23, 2, 33

ICMP = {4: socket.IPPROTO_ICMP, 6: socket.IPPROTO_ICMPV6}
ECHO_REQUEST = {4: 8, 6: 128}
# A datagram begins with its flow's port and its tick.
LABEL = struct.Struct("!HH")
# Of struct tcp_info: tcpi_backoff, tcpi_rto and tcpi_rtt.
TCP_INFO = struct.Struct("4xB3xI56xI")
# A client keeps no more than this unanswered, so a shaper's queue stays short.
WINDOW = 8000
_NOISE = random.Random(0).randbytes(1 << 20)


def content(port, offset, size):
    """Bytes that differ from flow to flow, and from place to place in one."""
    return _NOISE[port + offset:port + offset + size]


def datagram(flow, tick):
    return LABEL.pack(flow.port, tick) + content(flow.port, tick, flow.size - LABEL.size)


@dataclass
class Record:
    """What became of one flow. A view is (server, source, source port, port, DSCP)."""
    sent: int = 0
    # Bytes that were echoed, for TCP. Otherwise, the ticks whose datagrams were answered.
    echoed: int = 0
    answered: set = field(default_factory=set)
    # For a datagram, its view by the tick that sent it. For TCP, by the tick of arrival.
    views: dict = field(default_factory=dict)
    # For TCP: the view of the accepted socket, which has no DSCP.
    accepted: tuple = None
    packets: int = 0
    corrupt: bool = False
    error: str = None
    # For TCP: the most ticks in a row in which it waited and got nothing.
    stall: int = 0
    # For TCP: its longest first timeout and a round trip to recover, in seconds.
    timeout: float = 0
    done: bool = False


class Client:
    def __init__(self, apps, flow, sock):
        self.apps, self.flow, self.sock = apps, flow, sock
        self.record = apps.records[flow.port] = Record()
        self.host = address(flow.target, flow.family)
        if flow.family == 4:
            sock.setsockopt(IPPROTO_IP, socket.IP_TOS, flow.dscp << 2)
        else:
            sock.setsockopt(IPPROTO_IPV6, socket.IPV6_TCLASS, flow.dscp << 2)
        sock.bind(("", flow.port))


class Stream(Client):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.waited = 0
        self.sock.setsockopt(IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # BBR, where it is the default, paces by its own measurements and pauses to make them.
        self.sock.setsockopt(IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")

    def step(self, tick):
        flow, record = self.flow, self.record
        if tick < flow.start or record.done or record.error:
            return
        if tick == flow.start:
            self.sock.connect_ex((self.host, LONG_PORT if flow.kind == "long" else SHORT_PORT))
            self.apps.loop.watch(self.sock, self.read)
        elif record.echoed < record.sent or not record.sent:
            self.waited += 1
            record.stall = max(record.stall, self.waited)
        backoff, rto, rtt = TCP_INFO.unpack(
            self.sock.getsockopt(IPPROTO_TCP, socket.TCP_INFO, TCP_INFO.size))
        if record.echoed and not backoff:
            record.timeout = max(record.timeout, (rto + rtt) / 1e6)
        more = tick < TICKS and flow.kind == "long" or not record.sent
        window = flow.size if flow.lockstep else WINDOW
        if more and record.sent - record.echoed + flow.size <= window:
            self.write()
        elif not more and record.echoed == record.sent:
            record.done = True
            self.apps.loop.close(self.sock)

    def write(self):
        try:
            self.record.sent += self.sock.send(
                content(self.flow.port, self.record.sent, self.flow.size))
        except BlockingIOError:
            pass
        except OSError as error:
            self.fail(error.strerror)

    def read(self):
        try:
            data = self.sock.recv(65536)
        except BlockingIOError:
            return
        except OSError as error:
            return self.fail(error.strerror)
        if not data:
            return self.fail("closed by the server")
        self.record.corrupt |= data != content(self.flow.port, self.record.echoed, len(data))
        self.record.echoed += len(data)
        self.waited = 0

    def fail(self, why):
        self.record.error = why
        self.apps.loop.close(self.sock)


class Datagrams(Client):
    """UDP or pings. Like QUIC's, they may not be fragmented."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.header = bytes([ECHO_REQUEST[self.flow.family]]).ljust(8, b"\0") \
            if self.flow.kind == "icmp" else b""
        self.sock.setsockopt(*((IPPROTO_IP, IP_MTU_DISCOVER) if self.flow.family == 4 else
                               (IPPROTO_IPV6, IPV6_MTU_DISCOVER)), PMTUDISC_DO)
        self.apps.loop.watch(self.sock, self.read)

    def step(self, tick):
        if self.flow.start <= tick < TICKS:
            self.record.sent += 1
            try:
                self.sock.sendto(self.header + datagram(self.flow, tick), (self.host, UDP_PORT))
            except OSError as error:
                self.record.error = error.strerror

    def read(self):
        try:
            data, source = self.sock.recvfrom(2048)
        except OSError:
            return
        data = data[len(self.header):]
        # A connected socket would not hear an answer from anywhere else.
        if source[0] == self.host and len(data) >= LABEL.size:
            self.record.answered.add(LABEL.unpack_from(data)[1])


class Scatter(Client):
    """One datagram to each of many silent addresses, over the first 25 ticks."""

    def step(self, tick):
        while self.record.sent < self.flow.size * min(tick + 1, 25) // 25:
            high, low = divmod(self.record.sent, 250)
            self.sock.sendto(bytes(20), (f"10.8.{high}.{low + 1}", UDP_PORT))
            self.record.sent += 1


class Server:
    """One family on one server. Raw sockets show it the DSCP of TCP segments, and pings."""

    SOCKETS = [(SOCK_STREAM, 0)] * len(TCP_PORTS) + [(SOCK_DGRAM, 0), (SOCK_RAW, IPPROTO_TCP)]

    def __init__(self, apps, node, family, sockets):
        self.apps, self.node, self.family = apps, node, family
        *listeners, self.udp, self.tcp, self.icmp = sockets
        for sock in *listeners, self.udp:
            if family == 6:
                sock.setsockopt(IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        for sock, port in zip(listeners, TCP_PORTS):
            sock.setsockopt(IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sock.setsockopt(IPPROTO_TCP, socket.TCP_CONGESTION, b"cubic")
            sock.bind(("", port))
            sock.listen(128)
            apps.loop.watch(sock, lambda sock=sock: self.accept(sock))
        self.udp.bind(("", UDP_PORT))
        self.udp.setsockopt(*((IPPROTO_IP, IP_PKTINFO) if family == 4 else
                              (IPPROTO_IPV6, socket.IPV6_RECVPKTINFO)), 1)
        for sock, read in (self.udp, self.answer), (self.tcp, self.segment), (self.icmp, self.ping):
            sock.setsockopt(*((IPPROTO_IP, socket.IP_RECVTOS) if family == 4 else
                              (IPPROTO_IPV6, socket.IPV6_RECVTCLASS)), 1)
            sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
            apps.loop.watch(sock, lambda sock=sock, read=read: self.drain(sock, read))

    def drain(self, sock, read):
        try:
            data, notes, _, source = sock.recvmsg(2048, 128)
        except OSError:
            return
        if self.family == 4 and sock is not self.udp:
            data = data[(data[0] & 15) * 4:]
        # The kernel gives the packet's destination first, and its class last.
        read(data, source, int.from_bytes(notes[-1][2], "little") >> 2, notes[:-1])

    def accept(self, listener):
        sock, source = listener.accept()
        sock.setblocking(False)
        if record := self.apps.records.get(source[1]):
            record.accepted = (self.node, *source[:2], listener.getsockname()[1])
        self.apps.loop.watch(sock, lambda: self.echo(sock))

    def echo(self, sock):
        try:
            data = sock.recv(65536)
            # The client's window is far smaller than the socket's buffer.
            sock.sendall(data)
        except OSError as error:
            data = error.errno == errno.EAGAIN
        if not data:
            self.apps.loop.close(sock)

    def segment(self, data, source, dscp, _):
        sport, dport = LABEL.unpack_from(data)
        if record := self.apps.records.get(sport):
            record.packets += 1
            if len(data) > (data[12] >> 4) * 4:
                record.views[self.apps.loop.tick] = (self.node, source[0], sport, dport, dscp)

    def note(self, data, view):
        port, tick = LABEL.unpack_from(data.ljust(LABEL.size))
        flow = self.apps.flows.get(port)
        if not flow or flow.is_tcp:
            self.apps.strays[self.node] += 1
            return
        record = self.apps.records[port]
        record.corrupt |= data != datagram(flow, tick) or tick in record.views
        record.views[tick] = (self.node, *view)
        record.packets += 1

    def answer(self, data, source, dscp, destination):
        self.note(data, (*source[:2], UDP_PORT, dscp))
        try:
            self.udp.sendmsg([data[:LABEL.size]], destination, 0, source)
        except OSError:
            pass

    def ping(self, data, source, dscp, _):
        if data[0] == ECHO_REQUEST[self.family]:
            self.note(data[8:], (source[0], int.from_bytes(data[4:6], "big"), 0, dscp))


CLIENTS = {"long": Stream, "short": Stream, "udp": Datagrams, "icmp": Datagrams,
           "scatter": Scatter}


class Applications:
    def __init__(self, loop, fabric, flows):
        self.loop, self.records, self.strays = loop, {}, Counter()
        self.flows = {flow.port: flow for flow in flows}
        wanted = [("h1", flow.family, SOCK_STREAM if flow.is_tcp else SOCK_DGRAM,
                   ICMP[flow.family] if flow.kind == "icmp" else 0) for flow in flows]
        servers = {(node, family): [*Server.SOCKETS, (SOCK_RAW, ICMP[family])]
                   for node in SERVERS for family in FAMILIES}
        wanted += [(*server, *kind) for server, kinds in servers.items() for kind in kinds]
        sockets = iter(fabric.sockets(wanted))
        self.clients = [CLIENTS[flow.kind](self, flow, next(sockets)) for flow in flows]
        for server, kinds in servers.items():
            Server(self, *server, [next(sockets) for _ in kinds])

    def step(self, tick):
        for client in self.clients:
            client.step(tick)

    def unfinished(self):
        return {port for port, record in self.records.items()
                if self.flows[port].is_tcp and not record.done and not record.error}
