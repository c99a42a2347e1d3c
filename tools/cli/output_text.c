// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Prints the output tree as aligned lines and tables. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "cli.h"
#include "output_tree.h"

#define GAP 2
#define INDENT 2

struct column {
	const char *key;
	int width;
	bool numeric;
};

struct table {
	struct column *columns;
	size_t count;
	int indent;
};

static void print_object(const struct out_node *object, int indent);

static bool is_table(const struct out_node *node)
{
	return node->kind == OUT_ARRAY && node->first &&
	       node->first->kind == OUT_OBJECT;
}

/* Whether a node needs lines of its own, and so cannot follow "key:". */
static bool is_block(const struct out_node *node)
{
	return node->kind == OUT_OBJECT || is_table(node) ||
	       (node->kind == OUT_ARRAY && !node->first && node->shown);
}

/* The text of a value, or of an array of values. The caller frees it. */
static char *cell_text(const struct out_node *node)
{
	char *text = NULL;
	size_t size;
	FILE *stream;

	if (!node || (!node->value && !node->first))
		return cli_format("-");
	if (node->value)
		return cli_format("%s",
				  node->shown ? node->shown : node->value);
	stream = cli_check_alloc(open_memstream(&text, &size));
	out_for_each(child, node) {
		char *part = cell_text(child);

		fprintf(stream, "%s%s", part, child->next ? ", " : "");
		free(part);
	}
	fclose(stream);
	return cli_check_alloc(text);
}

static struct column *column_for(struct table *table, const char *key)
{
	for (size_t i = 0; i < table->count; i++)
		if (!strcmp(table->columns[i].key, key))
			return &table->columns[i];
	table->columns = cli_resize(table->columns, table->count + 1,
				    sizeof(*table->columns));
	table->columns[table->count] =
		(struct column){ .key = key, .width = (int)strlen(key) };
	return &table->columns[table->count++];
}

static void measure_row(struct table *table, const struct out_node *row)
{
	out_for_each(cell, row) {
		struct column *column = column_for(table, cell->key);
		char *text = cell_text(cell);

		column->width = MAX(column->width, (int)strlen(text));
		column->numeric |= cell->kind == OUT_NUMBER;
		free(text);
	}
}

/* Names from the memory map have capitals, and keep their spelling. */
static char *heading(const char *key)
{
	char *text = cli_format("%s", key);

	if (islower((unsigned char)*key))
		for (char *c = text; *c; c++)
			*c = (char)toupper((unsigned char)*c);
	return text;
}

static const struct out_node *member(const struct out_node *row,
				     const char *key)
{
	out_for_each(cell, row)
		if (!strcmp(cell->key, key))
			return cell;
	return NULL;
}

/* A NULL row is the headings. Padding is put off so that no line ends in it. */
static void print_row(const struct table *table, const struct out_node *row)
{
	int pad = table->indent;

	for (size_t i = 0; i < table->count; i++) {
		const struct column *column = &table->columns[i];
		char *text = row ? cell_text(member(row, column->key)) :
				   heading(column->key);
		int spare = column->width - (int)strlen(text);

		pad += column->numeric ? spare : 0;
		if (*text) {
			printf("%*s%s", pad, "", text);
			pad = 0;
		}
		pad += GAP + (column->numeric ? 0 : spare);
		free(text);
	}
	putchar('\n');
}

static bool rows_are_flat(const struct out_node *array)
{
	out_for_each(row, array)
		out_for_each(cell, row)
			if (is_block(cell))
				return false;
	return true;
}

static void print_table(const struct out_node *array, int indent)
{
	struct table table = { .indent = indent };

	if (!rows_are_flat(array)) {
		out_for_each(row, array) {
			print_object(row, indent);
			if (row->next)
				putchar('\n');
		}
		return;
	}
	out_for_each(row, array)
		measure_row(&table, row);
	print_row(&table, NULL);
	out_for_each(row, array)
		print_row(&table, row);
	free(table.columns);
}

static void print_block(const struct out_node *node, int indent)
{
	if (is_table(node)) {
		print_table(node, indent);
	} else if (node->kind == OUT_ARRAY) {
		printf("%*s%s\n", indent, "", node->shown);
	} else if (node == node->parent->first && !node->next) {
		print_object(node, indent);
	} else {
		printf("%*s%s:\n", indent, "", node->key);
		print_object(node, indent + INDENT);
	}
}

static void print_object(const struct out_node *object, int indent)
{
	bool after_block = false;
	int width = 0;

	out_for_each(node, object)
		if (!is_block(node))
			width = MAX(width, (int)strlen(node->key));
	out_for_each(node, object) {
		char *text;

		if (!object->parent && node != object->first &&
		    (after_block || is_block(node)))
			putchar('\n');
		after_block = is_block(node);
		if (after_block) {
			print_block(node, indent);
			continue;
		}
		text = cell_text(node);
		printf("%*s%s:%*s %s\n", indent, "", node->key,
		       width - (int)strlen(node->key), "", text);
		free(text);
	}
}

void out_print_text(const struct out_node *root)
{
	print_object(root, 0);
}
