// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include "plot.h"
#include "svg.h"

void markup_escape(FILE *to, const char *text)
{
	for (; *text; text++) {
		unsigned char c = *text;

		if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\'')
			fprintf(to, "&#%u;", c);
		else /* XML has no way to write a control character. */
			fputc(c < ' ' ? ' ' : c, to);
	}
}

void svg_open(FILE *to, double width, double height)
{
	fprintf(to,
		"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" viewBox=\"0 0 %.0f %.0f\" font-family=\"sans-serif\" font-size=\"11\" fill=\"" SVG_INK
		"\">\n<rect width=\"%.0f\" height=\"%.0f\" fill=\"#fff\"/>\n",
		width, height, width, height, width, height);
}

void svg_text(FILE *to, double x, double y, const char *attributes,
	      const char *text)
{
	fprintf(to, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, attributes);
	markup_escape(to, text);
	fputs("</text>\n", to);
}
