# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Copy this to /etc/tpp/collector.yaml. tpp-collector(8) has every key.
version: 1

# The oldest histories go first.
max_age: 86400s
max_size: 1gb
