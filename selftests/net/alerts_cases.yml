# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# For promtool: each rule fires for its own trouble, and none for a sound fabric.
rule_files: [../../tools/system/monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'tpp_link_fault{instance="a",from="l1:swp1",to="s1:swp1",kind="loss"}', values: 1x30}
      - {series: 'tpp_link_fault{instance="b",from="l1:swp1",to="s1:swp1",kind="loss"}', values: 1x30}
      - {series: 'tpp_peer_up{instance="a",peer="10.0.0.2"}', values: 0x30}
      - {series: 'tpp_link_queue_drops_total{instance="a",from="l1:swp2",to="s2:swp1"}', values: 0+6000x30}
      - {series: 'tpp_link_load_ratio{instance="a",from="l1:swp2",to="s2:swp1"}', values: 0.97+0x30}
      - {series: 'tpp_port_errors_total{instance="a",device="eth0"}', values: 0+60x30}
      - {series: 'tpp_results_lost_total{instance="a"}', values: 0+1x30}
      - {series: 'tpp_datapath_up{instance="a"}', values: 0x30}
      - {series: 'tpp_info{job="x",instance="c"}', values: 1 1 stale}
      - {series: 'up{job="x",instance="c"}', values: 1 1 0x28}
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: [{labels: "{}", value: 8}]
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 25m
        exp_samples: [{labels: "{}", value: 8}]
  - interval: 1m
    input_series:
      - {series: 'tpp_peer_up{instance="a",peer="10.0.0.2"}', values: 1x30}
      - {series: 'tpp_link_queue_drops_total{instance="a",from="l1:swp2",to="s2:swp1"}', values: 0+60x30}
      - {series: 'tpp_link_load_ratio{instance="a",from="l1:swp2",to="s2:swp1"}', values: 0.6+0x30}
      - {series: 'tpp_port_errors_total{instance="a",device="eth0"}', values: 7x30}
      - {series: 'tpp_results_lost_total{instance="a"}', values: 9x30}
      - {series: 'tpp_datapath_up{instance="a"}', values: 1x30}
      - {series: 'up{job="another",instance="d"}', values: 0x30}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 25m, exp_samples: []}
