# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""This machine: where the programs are, how slow it is, and what it lacks."""

import contextlib
import ctypes
import os
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TPP_BUILD", ROOT / "build"))
TPP, TPPD = BUILD / "bin/tpp", BUILD / "bin/tppd"
OLD_TPPD = BUILD / "release/0.1/build/bin/tppd"
DATAPATH = os.environ.get("TPP_TEST_DATAPATH", "bpf")
SLOW = int(os.environ.get("TPP_TEST_SLOW", "1"))

CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)


class Broken(Exception):
    """The test could not be carried out, which says nothing about the rule."""


def run(*argv, stdin="", check=True):
    # In a session of its own, so that Ctrl-C cannot cut a clean-up short.
    done = subprocess.run(argv, input=stdin, text=True, capture_output=True,
                          timeout=120 * SLOW, start_new_session=True, check=False)
    if check and done.returncode:
        raise Broken(f"{' '.join(map(str, argv))} failed: {done.stderr}{stdin}")
    return done.stdout if check else done.stdout + done.stderr


def set_netns(fd):
    if _libc.setns(fd, CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "setns")


@contextlib.contextmanager
def in_netns(name):
    with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{name}") as there:
        try:
            set_netns(there.fileno())
            yield
        finally:
            set_netns(home.fileno())


def _nft(hook, rule):
    return f"nft 'add table inet t; add chain inet t c {{ type {hook} priority 0; }}; " \
           f"add rule inet t c {rule}'"


# What a feature may need of the kernel, and a command that works only with it.
_TRIALS = {
    "nftables": _nft("filter hook forward", "ip dscp set 1"),
    "matching any TCP option": _nft("filter hook forward", "tcp option 253 exists drop"),
    "conntrack": _nft("filter hook forward", "ct state new accept"),
    "NAT": _nft("nat hook prerouting", "dnat ip to jhash tcp sport mod 1 map { 0 : 10.0.0.1 }"),
    "policy routing": "ip -4 rule add dport 1 table 1 && ip -6 rule add dport 1 table 1",
    "renaming a live port": "ip link add name x up type veth && ip link set dev x name y",
    "HTB and u32": "tc qdisc add dev lo root handle 1: htb && "
                   "tc filter add dev lo parent 1: u32 match u8 0 0 flowid 1:1",
}


def kernel_lacks(needs):
    """Those of NEEDS that fail in a namespace made for the purpose."""
    return {need for need in needs
            if subprocess.run(["unshare", "--net", "sh", "-c", _TRIALS[need]],
                              capture_output=True, check=False).returncode}


def why_no_release():
    """Builds release 0.1 if need be. Returns None, or why it cannot be had."""
    if (BUILD / "release/0.1/built").exists():
        return None
    if "TPP_TEST_GUEST" in os.environ:
        return "a guest cannot build it: run selftests/release/build first"
    done = subprocess.run([ROOT / "selftests/release/build"], text=True,
                          capture_output=True, check=False)
    if done.returncode not in (0, 77):
        raise Broken(f"release 0.1 does not build: {done.stderr}")
    return done.stderr.strip() if done.returncode else None


def carriers():
    """Asks tpp, so that a new carrier is drawn as soon as it exists."""
    return re.search(r"--carrier (\S+)", run(TPP, "help", "add"))[1].split("|")
