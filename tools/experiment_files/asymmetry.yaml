# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
version: 1
summary: completion times when one uplink is slow
help: |
  On leafspine:4,4,4 at 25mbit, the link between s1 and s5 has a quarter of that.
  Web search flows, at a tenth of their size, offer 0.6 of the usual capacity.
  The schemes are ecmp, letflow and conga.
parameters:
  sizes: {default: websearch, help: "websearch, datamining, one size or a file"}
  scale: {default: 0.1, type: number, help: "multiplies the sizes, to suit slow links"}
  load: {default: 0.6, type: number, help: the share of the uplinks' usual capacity that is offered}
  rate: {default: 25mbit, type: rate, help: of the hosts' links}
  gap: {type: time, help: "the pause that ends a flowlet (conga 500us, letflow 40ms)"}
topology: leafspine:4,4,4
duration: 8s
grace: 5s
lab: {rate: $rate}
links:
  - {from: [s1, s5], to: [s1, s5], rate: 25%}
traffic:
  - {kind: poisson, pairs: "stride:4", sizes: $sizes, scale: $scale, load: $load}
schemes:
  ecmp:
    lab: {datapath: none}
  # Moving at random wants a gap longer than any queue; CONGA* seldom moves.
  letflow:
    parameters: {gap: 40ms}
    run: {on: hosts, command: tpp balance add --policy letflow --gap "$gap"}
  conga:
    parameters: {gap: 500us}
    run: {on: hosts, command: tpp balance add --policy conga --gap "$gap"}
metrics: [flows, unfinished, mean_fct_ms, p99_fct_ms, short_fct_ms, large_fct_ms, retransmits]
