# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The traffic generator is part of the tpp command, and runs in threads.

TOOLS_LIBS += -pthread
