# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Figure 4 of the TPP paper. h1 has one path to h3. h2 has two, of which the one
# through s4 is h1's too.
version: 1
summary: two demands on two paths, one of them shared
help: |
  On the topology lopsided, h1 offers 0.5 of a link's rate and h2 1.2, as bursty UDP flows.
  The schemes are ecmp, letflow, conga_paper (a fixed gap of 500us) and conga.
parameters:
  rate: {default: 100mbit, type: rate, help: "of the links, which the demands follow"}
  spread: {default: 22400us, type: time, help: "over which the flows start; best the time between a flow's bursts, which is 22400us at 100mbit"}
topology: lopsided
duration: 8s
lab: {rate: $rate, delay: 100us, host-delay: 0}
links:
  # Both demands end at one host, whose own link must not limit them.
  - {from: s3, to: h3, rate: 1000%}
traffic:
  # Flows of 2% of a link. Unless spread, all their bursts would share half a period.
  - {name: l0, kind: udp, pairs: "h1:h3", load: 0.5, count: 25, payload: 1400, burst: 4, spread: $spread}
  - {name: l1, kind: udp, pairs: "h2:h3", load: 1.2, count: 60, payload: 1400, burst: 4, spread: $spread}
schemes:
  ecmp:
    lab: {datapath: none}
  letflow:
    run: {on: hosts, command: tpp balance add --policy letflow --gap 500us}
  conga_paper:
    run: {on: hosts, command: tpp balance add --gap 500us}
  conga:
    run: {on: hosts, command: tpp balance add}
metrics:
  - {name: l0_met, measure: delivered, of: l0}
  - {name: l1_met, measure: delivered, of: l1}
  - {measure: max_util, from: [s1, s2, s4, s5], to: [s3, s4, s5]}
  - probe_share
