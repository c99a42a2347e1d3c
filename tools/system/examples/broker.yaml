# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# How to reach NATS. Copy this to /etc/tpp/broker.yaml for tppd and tpp, or to
# /etc/tpp/controller.yaml. Let only its user read it.
version: 1
servers: ["nats://127.0.0.1:4222"]
#user: h1
#password: secret
