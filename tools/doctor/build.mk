# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Few machines have the NICs that doctor knows of, so their verdicts are tested alone.

$(B)/selftests/unit/doctor_nics_test: $(call objects,tools/doctor/nic_judge.c)
