# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""send|receive DEVICE COUNT: numbered frames of each kind that a link must carry."""
import json
import os
import socket
import struct
import sys
import time

SOURCE = bytes.fromhex("02aabbccddee")
NOBODY = bytes.fromhex("020000ffff01")
LLDP = bytes.fromhex("0180c200000e")
SO_RCVBUFFORCE, SOL_PACKET, PACKET_AUXDATA = 33, 263, 8
# Of 64 bytes of protocol 253, from and to 192.0.2.1.
IPV4 = bytes.fromhex("0800 45000054 00000000 40fdf5aa c0000201 c0000201")
KINDS = [
    NOBODY + SOURCE + IPV4,
    NOBODY + SOURCE + bytes.fromhex("88b5"),
    NOBODY + SOURCE + bytes.fromhex("8100 0007") + IPV4,
    NOBODY + SOURCE + bytes.fromhex("88a8 0007 8100 0008 88b5"),
    LLDP + SOURCE + bytes.fromhex("88b5"),
    b"\xff" * 6 + SOURCE + bytes.fromhex("8100 0009 88b5"),
]
BODY = struct.Struct("Qd48x")


def send(port, count):
    # A veth keeps order only among the frames of one CPU.
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for number in range(count):
        port.send(KINDS[number % len(KINDS)] + BODY.pack(number, time.monotonic()))


def next_frame(port):
    frame, control, _, _ = port.recvmsg(2048, 256)
    tci, tpid = struct.unpack("16xHH", control[0][2])
    return frame[:12] + struct.pack("!HH", tpid, tci) + frame[12:] if tpid else frame


def receive(port, count):
    port.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 8 << 20)
    port.settimeout(60)
    print("ready", flush=True)
    numbers, delays, whole = [], [], True
    while len(numbers) < count:
        frame = next_frame(port)
        if frame[6:12] == SOURCE:
            number, sent = BODY.unpack(frame[-BODY.size:])
            numbers.append(number)
            delays.append(time.monotonic() - sent)
            whole &= frame[:-BODY.size] == KINDS[number % len(KINDS)]
    print(json.dumps({"whole": whole, "in_order": numbers == list(range(count)),
                      "least_ms": 1000 * min(delays)}))


with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as device:
    device.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
    device.bind((sys.argv[2], 3))
    {"send": send, "receive": receive}[sys.argv[1]](device, int(sys.argv[3]))
