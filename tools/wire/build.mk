# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The lab's delay line writes one table of nf_tables.

TOOLS_LIBS += -lnftnl
