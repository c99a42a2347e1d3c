# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""The event loop that both twins share, and its clock.

A tick that comes late is not made up for. Time in which this process could not
run therefore passes for neither twin, and the twins see one order of events.
"""

import select
import time

from machine import SLOW
from scenario import TICK_MS

TICK_S = TICK_MS * SLOW / 1000


class Loop:
    def __init__(self):
        self.poll, self.readers = select.epoll(), {}
        self.tick = 0
        # The longest that a tick overran, in ticks. An agent may have waited as long.
        self.pause = 0
        self.began = time.monotonic()

    def watch(self, sock, read):
        self.readers[sock.fileno()] = sock, read
        self.poll.register(sock, select.EPOLLIN)

    def close(self, sock):
        self.poll.unregister(sock)
        del self.readers[sock.fileno()]
        sock.close()

    def begin_tick(self):
        self.began = time.monotonic()

    def end_tick(self):
        """Serves the sockets until the tick is over and none has anything left."""
        end = self.began + TICK_S
        while ready := self.poll.poll(max(end - time.monotonic(), 0)):
            for fd, _ in ready:
                if fd in self.readers:
                    self.readers[fd][1]()
        self.pause = max(self.pause, (time.monotonic() - end) / TICK_S)
        self.tick += 1
