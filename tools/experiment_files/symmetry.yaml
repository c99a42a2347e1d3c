# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
version: 1
summary: completion times when all uplinks are equal
help: |
  On leafspine:2,4,4, the uplinks have 8mbit and the hosts' links twice that rate.
  Web search flows, at a tenth of their size, offer 0.8 of the uplinks' capacity.
  The schemes are ecmp, letflow, conga_paper (a fixed gap of 500us) and conga, and
  under DCTCP ecmp_dctcp, plb and conga_dctcp.
parameters:
  sizes: {default: websearch, help: "websearch, datamining, one size or a file"}
  scale: {default: 0.1, type: number, help: "multiplies the sizes, to suit slow links"}
  load: {default: 0.8, type: number, help: the payload offered as a share of the uplinks' usual capacity}
  rate: {default: 8mbit, type: rate, help: of the uplinks}
  gap: {type: time, help: "the pause that ends a flowlet (default: measured for conga, 40ms for letflow)"}
  congestion: {help: "TCP's congestion control (default: cubic, or dctcp as the scheme says)"}
topology: leafspine:2,4,4
duration: 8s
grace: 20s
lab: {rate: $rate, delay: 1ms, host-delay: 0}
links:
  - {from: switches, to: hosts, rate: 200%}
traffic:
  - {kind: poisson, pairs: "stride:4", sizes: $sizes, scale: $scale, load: $load, congestion: $congestion}
schemes:
  ecmp:
    lab: {datapath: none}
  # The two baselines probe only to find dead paths, so they are spared most probes.
  letflow:
    parameters: {gap: 40ms}
    run: {on: hosts, command: tpp balance add --policy letflow --gap "$gap" --period 100ms}
  conga_paper:
    run: {on: hosts, command: tpp balance add --gap 500us}
  conga:
    run: {on: hosts, command: 'tpp balance add --gap "${gap:-auto}"'}
  # PLB goes by ECN marks, so it is compared under DCTCP.
  ecmp_dctcp:
    parameters: {congestion: dctcp}
    lab: {datapath: none, ecn: 30kb}
  plb:
    parameters: {congestion: dctcp}
    lab: {ecn: 30kb}
    run: {on: hosts, command: tpp balance add --policy plb --period 100ms}
  conga_dctcp:
    parameters: {congestion: dctcp}
    lab: {ecn: 30kb}
    run: {on: hosts, command: 'tpp balance add --gap "${gap:-auto}"'}
metrics:
  - flows
  - unfinished
  - mean_fct_ms
  - p99_fct_ms
  - short_fct_ms
  - large_fct_ms
  - retransmits
  - mean_util
  - probe_share
