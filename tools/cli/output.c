// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Collects a command's data in a tree. */
#include <tpp/units.h>

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

#include "cli.h"
#include "output_tree.h"

bool out_json;

static struct out_node root = { .kind = OUT_OBJECT };
static struct out_node *container = &root;
static struct out_node *latest;

static void add(const char *key, enum out_kind kind, char *value)
{
	latest = cli_alloc(1, sizeof(*latest));
	latest->kind = kind;
	latest->key = key;
	latest->value = value;
	latest->parent = container;
	if (container->last)
		container->last->next = latest;
	else
		container->first = latest;
	container->last = latest;
}

void out_object(const char *key)
{
	add(key, OUT_OBJECT, NULL);
	container = latest;
}

void out_array(const char *key)
{
	add(key, OUT_ARRAY, NULL);
	container = latest;
}

void out_list(const char *key, const char *if_empty)
{
	out_array(key);
	out_as("%s", if_empty);
}

void out_close(void)
{
	container = container->parent;
}

void out_format(const char *key, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	add(key, OUT_STRING, cli_vformat(format, args));
	va_end(args);
}

void out_string(const char *key, const char *value)
{
	if (value)
		out_format(key, "%s", value);
	else
		out_null(key);
}

void out_uint(const char *key, uint64_t value)
{
	add(key, OUT_NUMBER, cli_format("%" PRIu64, value));
}

void out_uint_if(const char *key, bool known, uint64_t value)
{
	if (known)
		out_uint(key, value);
	else
		out_null(key);
}

void out_nonzero(const char *key, uint64_t value)
{
	out_uint_if(key, value, value);
}

void out_rate(const char *key, uint64_t bits_per_second)
{
	char text[TPP_TEXT_LEN];

	out_uint(key, bits_per_second);
	out_as("%s", tpp_rate_format(bits_per_second, text));
}

void out_time(const char *key, uint64_t ns)
{
	char text[TPP_TEXT_LEN];

	out_uint(key, ns);
	out_as("%s", tpp_time_format(ns, text));
}

void out_double(const char *key, double value)
{
	if (isfinite(value))
		add(key, OUT_NUMBER, cli_format("%.15g", value));
	else
		out_null(key);
}

void out_rounded(const char *key, double value)
{
	out_double(key, value);
	if (isfinite(value))
		out_as("%.15g", round(value * 1000) / 1000);
}

void out_bool(const char *key, bool value)
{
	add(key, OUT_LITERAL, cli_format("%s", value ? "true" : "false"));
	out_as("%s", value ? "yes" : "no");
}

void out_null(const char *key)
{
	add(key, OUT_LITERAL, cli_format("null"));
	out_as("-");
}

void out_as(const char *format, ...)
{
	va_list args;

	free(latest->shown);
	va_start(args, format);
	latest->shown = cli_vformat(format, args);
	va_end(args);
}

void out_json_only(void)
{
	latest->hidden = !out_json;
}

void out_text_only(void)
{
	latest->hidden = out_json;
}

/* Frees the children that are hidden, or all of them. */
static void prune(struct out_node *node, bool all)
{
	struct out_node **link = &node->first;

	node->last = NULL;
	while (*link) {
		struct out_node *child = *link;

		prune(child, all || child->hidden);
		if (all || child->hidden) {
			*link = child->next;
			free(child->value);
			free(child->shown);
			free(child);
		} else {
			node->last = child;
			link = &child->next;
		}
	}
}

void out_discard(void)
{
	prune(&root, true);
	container = &root;
	latest = NULL;
}

void out_flush(void)
{
	if (!root.first)
		return;
	prune(&root, false);
	if (out_json)
		out_print_json(&root);
	else
		out_print_text(&root);
	out_discard();
	fflush(stdout);
}

int out_status(int result, const struct tpp_error *err)
{
	if (result >= 0)
		return EXIT_SUCCESS;
	out_discard();
	return cli_fail("%s", err->message);
}

int out_end_list(int result, const struct tpp_error *err)
{
	out_close();
	return out_status(result, err);
}
