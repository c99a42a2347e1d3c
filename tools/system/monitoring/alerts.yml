# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Prometheus alert rules for tppd's metrics. Name this file under rule_files.
# Several hosts may watch one link, so a link's alert leaves out who saw it.
groups:
  - name: tpp
    rules:
      # tppd has weighed the evidence already, so this one does not wait.
      - alert: TppLinkFault
        expr: count by (from, to, kind) (tpp_link_fault)
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.kind }} from {{ $labels.from }} to {{ $labels.to }}"
          description: "Hosts that see it: {{ $value }}. Run tpp health on one for the evidence."

      - alert: TppPeerDown
        expr: count by (peer) (tpp_peer_up == 0)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.peer }} does not answer probes"
          description: "Hosts that get no answer: {{ $value }}. tpp trace shows how far their probes get."

      - alert: TppQueueDropping
        expr: max by (from, to) (rate(tpp_link_queue_drops_total[2m])) > 10
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The queue of {{ $labels.from }} keeps overflowing"
          description: "It drops {{ $value | humanize }} packets a second. The link is sound, and tpp top on that switch names the flows."

      - alert: TppLinkNearlyFull
        expr: max by (from, to) (avg_over_time(tpp_link_load_ratio[5m])) > 0.9
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "The link from {{ $labels.from }} to {{ $labels.to }} is nearly full"
          description: "Its load is {{ $value | humanizePercentage }}."

      - alert: TppPortErrors
        expr: rate(tpp_port_errors_total[5m]) > 0.1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.device }} of {{ $labels.instance }} counts errors"
          description: "Check the cable and its transceivers."

      - alert: TppResultsLost
        expr: rate(tpp_results_lost_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "tppd on {{ $labels.instance }} cannot keep up with its results"
          description: "Have the senders' rules sample fewer packets."

      - alert: TppDatapathUnreadable
        expr: tpp_datapath_up == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "tppd on {{ $labels.instance }} cannot read its datapath"
          description: "Its log says why."

      # This finds tppd's targets whatever their job is called.
      - alert: TppAgentDown
        expr: up == 0 and on (job, instance) last_over_time(tpp_info[1d])
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "tppd on {{ $labels.instance }} cannot be scraped"
          description: "Faults that only it would see go unreported."
