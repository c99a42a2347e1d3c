# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""While the product is right no trial fails, so only this shows that one still could."""

import unittest
from dataclasses import replace

import judge
import path
from scenario import TICKS, Flow, Scenario
from traffic import Record
from trial import Outcome

VIEW = ("h2", "10.0.0.1", 20000, 443, 0)
CHANGE = 40


def datagrams(lost=(), view=VIEW):
    ticks = set(range(TICKS)) - set(lost)
    return Record(answered=ticks, views=dict.fromkeys(ticks, view), packets=len(ticks))


def stream(**changes):
    return replace(Record(echoed=4000 * TICKS, accepted=VIEW[:4], done=True,
                          views=dict.fromkeys(range(TICKS), VIEW)), **changes)


def verdict(bare, ruled, change=None, pause=0, seen=None):
    """With SEEN, the path is plain and the rule reports that many packets."""
    flow = Flow("long", 4, 4000) if bare.accepted else Flow("udp", 4, 100)
    features = [replace(path.anycast(), tick=change)] if seen is None else []
    results = [{"kind": "received", "proto": "udp", "sport": 20000}] * (seen or 0)
    outcome = Outcome(Scenario("test", [flow], features), {20000: bare}, {20000: ruled}, {},
                      pause, [], results, 0)
    return [kind for kind, _ in judge.failures(outcome)]


class Datagrams(unittest.TestCase):
    def test_a_steady_network_may_lose_none(self):
        self.assertEqual(verdict(datagrams(), datagrams()), [])
        self.assertEqual(verdict(datagrams(), datagrams([7])), ["loss"])

    def test_what_is_lost_anyway_is_not_asked_for(self):
        self.assertEqual(verdict(datagrams(range(60)), datagrams(range(60))), [])

    def test_a_change_excuses_250_ms_and_the_pause(self):
        self.assertEqual(verdict(datagrams(), datagrams(range(40, 53)), CHANGE), [])
        self.assertEqual(verdict(datagrams(), datagrams(range(40, 54)), CHANGE), ["loss"])
        self.assertEqual(verdict(datagrams(), datagrams(range(40, 54)), CHANGE, pause=1), [])
        self.assertEqual(verdict(datagrams(), datagrams([39]), CHANGE), ["loss"])

    def test_each_field_of_the_view_counts(self):
        for index, kind in enumerate(("server", "source", "source", "port", "class")):
            view = (*VIEW[:index], 1, *VIEW[index + 1:])
            self.assertEqual(verdict(datagrams(), datagrams(view=view)), [kind])

    def test_nine_in_ten_must_be_seen(self):
        self.assertEqual(verdict(datagrams(), datagrams(), seen=118), [])
        self.assertEqual(verdict(datagrams(), datagrams(), seen=116), ["unseen"])


class Streams(unittest.TestCase):
    def test_one_more_timeout_is_allowed_but_not_two(self):
        self.assertEqual(verdict(stream(), stream(stall=11), CHANGE), [])
        self.assertEqual(verdict(stream(), stream(stall=31), CHANGE), ["stall"])
        self.assertEqual(verdict(stream(stall=11), stream(stall=31), CHANGE), [])

    def test_the_timeout_is_that_of_the_bare_twin(self):
        long = 32 * judge.TICK
        self.assertEqual(verdict(stream(timeout=long), stream(stall=31), CHANGE), [])
        self.assertEqual(verdict(stream(), stream(stall=31, timeout=long), CHANGE), ["stall"])

    def test_each_difference_counts(self):
        marked = dict.fromkeys(range(TICKS), (*VIEW[:4], 46))
        for kind, ruled in (("server", stream(accepted=("h3", *VIEW[1:4]))),
                            ("class", stream(views=marked)),
                            ("reset", stream(done=False, error="reset")),
                            ("bytes", stream(corrupt=True)),
                            ("rate", stream(echoed=2000 * TICKS)),
                            ("rate", stream(echoed=8000 * TICKS))):
            self.assertEqual(verdict(stream(), ruled), [kind])


if __name__ == "__main__":
    unittest.main()
