/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the kinds of plot share. */
#ifndef PLOT_SVG_H
#define PLOT_SVG_H

#include <stdio.h>

#define SVG_INK "#24292f"
#define SVG_FAINT "#d8dee4"

void svg_open(FILE *to, double width, double height);
/* `attributes` are ours and go out as they are; `text` is escaped. */
void svg_text(FILE *to, double x, double y, const char *attributes,
	      const char *text);

#define SVG_MIDDLE "text-anchor=\"middle\""
#define SVG_END "text-anchor=\"end\""
#define SVG_TITLE "font-size=\"14\" font-weight=\"bold\""

#endif /* PLOT_SVG_H */
