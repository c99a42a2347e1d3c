# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What tpp top, tpp report and the experiments share. The live view is ncurses.

TOOLS_LIBS += -lncurses -ltinfo
