# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
version: 1
summary: completion times when one uplink is slow
help: |
  On leafspine:4,4,4 at 6mbit, the link between s1 and s5 has a quarter of that rate.
  Web search flows, at a tenth of their size, offer 0.6 of the usual capacity.
  The schemes are ecmp, letflow, conga_paper (a fixed gap of 500us) and conga, and
  under DCTCP ecmp_dctcp, plb and conga_dctcp.
parameters:
  sizes: {default: websearch, help: "websearch, datamining, one size or a file"}
  scale: {default: 0.1, type: number, help: "multiplies the sizes, to suit slow links"}
  load: {default: 0.6, type: number, help: the payload offered as a share of the uplinks' usual capacity}
  rate: {default: 6mbit, type: rate, help: of every link but the slow one}
  gap: {type: time, help: "the pause that ends a flowlet (default: measured for conga, 80ms for letflow)"}
  congestion: {help: "TCP's congestion control (default: cubic, or dctcp as the scheme says)"}
topology: leafspine:4,4,4
duration: 8s
grace: 20s
lab: {rate: $rate, delay: 1ms, host-delay: 0}
links:
  - {from: [s1, s5], to: [s1, s5], rate: 25%}
traffic:
  - {kind: poisson, pairs: "stride:4", sizes: $sizes, scale: $scale, load: $load, congestion: $congestion}
schemes:
  ecmp:
    lab: {datapath: none}
  # The two baselines probe only to find dead paths, so they are spared most probes.
  letflow:
    parameters: {gap: 80ms}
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
