# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""How verdicts are printed: in words, as TAP, and summed up."""

from collections import Counter, defaultdict


def kinds(report):
    return ", ".join(sorted({kind for kind, _ in report.failures}))


def details(scenario, report):
    yield from scenario.describe()
    yield from report.remarks
    for kind, words in report.failures:
        yield from f"{kind}: {words}".splitlines()
    yield from report.diagnosis


def in_words(scenario, report, detailed):
    print(f"{scenario.name}: " + (f"FAILED ({kinds(report)})" if report.failures else "passed"))
    if detailed:
        for line in details(scenario, report):
            print("  " + line)


def as_tap(number, scenario, report):
    name = "seed " * scenario.name.isdigit() + scenario.name
    print(f"{'not ' * bool(report.failures)}ok {number} - {name}")
    if report.failures:
        for line in details(scenario, report):
            print("# " + line)


def summary(verdicts):
    """A feature that causes failures has a larger share of them than its fellows."""
    drawn, failed, by_kind = Counter(), defaultdict(list), defaultdict(list)
    # The simplest scenario is the best one to start from.
    for scenario, report in sorted(verdicts, key=lambda verdict: len(verdict[0].tags())):
        drawn.update(scenario.tags())
        for tag in scenario.tags() if report.failures else ():
            failed[tag].append(scenario.name)
        for kind in {kind for kind, _ in report.failures}:
            by_kind[kind].append(scenario.name)
    if not by_kind:
        return
    print(f"\n{'feature':<20}{'failed':>7}{'of':>5}  simplest")
    for tag in sorted(failed, key=lambda tag: (-len(failed[tag]) / drawn[tag], tag)):
        print(f"{tag:<20}{len(failed[tag]):>7}{drawn[tag]:>5}  {' '.join(failed[tag][:6])}")
    print(f"\n{'difference':<20}{'failed':>7}{'':>5}  simplest")
    for kind, names in sorted(by_kind.items()):
        print(f"{kind:<20}{len(names):>7}{'':>5}  {' '.join(names[:6])}")
