# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The lab is part of the tpp command, and keeps its state as JSON.

TOOLS_LIBS += -ljansson
