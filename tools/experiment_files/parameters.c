// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A file's parameters, each of which is an option of its own. Commands get them
 * in their environment, so no value is ever read as part of a command.
 */
#include <ctype.h>
#include <math.h>
#include <string.h>

#include <tpp/units.h>

#include "private.h"

enum type {
	TEXT,
	NUMBER,
	RATE,
	SIZE,
	TIME
};

static const char *const types[] = { "text", "number", "rate", "size", "time" };
static const char *const placeholders[] = { "TEXT", "X", "R", "SIZE", "T" };

static struct parameter {
	const yaml_node_t *usual, *help;
	uint32_t type;
	const char *name;
	const char *typed; /* on the command line */
	const char *value; /* in this trial */
} parameters[FILE_MAX_PARAMETERS];
static size_t count;

static struct option_spec options[FILE_MAX_PARAMETERS + 1];

#define FIELD(member) .offset = offsetof(struct parameter, member)
static const struct doc_key keys[] = {
	{ "default", doc_node, FIELD(usual) },
	{ "type", doc_word, FIELD(type), .max = TIME, .words = types },
	{ "help", doc_node, FIELD(help) },
	{ 0 },
};

static struct parameter *find(const char *name)
{
	for (size_t i = 0; i < count; i++)
		if (!strcmp(parameters[i].name, name))
			return &parameters[i];
	return NULL;
}

static int check_type(const struct parameter *parameter, const char *text)
{
	uint64_t amount;
	bool fits = true;
	char *end;

	if (parameter->type == NUMBER)
		fits = isfinite(strtod(text, &end)) && end > text && !*end;
	else if (parameter->type == RATE)
		fits = !tpp_rate_parse(text, &amount, NULL);
	else if (parameter->type == SIZE)
		fits = !tpp_size_parse(text, &amount, NULL);
	else if (parameter->type == TIME)
		fits = !tpp_time_parse(text, NS_PER_S, &amount, NULL);
	return fits ? 0 :
		      cli_misuse("--%s must be a %s, not '%s'", parameter->name,
				 types[parameter->type], text);
}

static int opt_typed(const struct option_spec *spec, const char *text)
{
	struct parameter *parameter = spec->target;

	parameter->typed = text;
	return check_type(parameter, text);
}

static int take_value(struct parameter *parameter, const yaml_node_t *node)
{
	int status = source_status(doc_text(&source.doc, node, parameter->name,
					    &parameter->value));

	source_at(node);
	status = status || check_type(parameter, parameter->value);
	source_at(NULL);
	return status;
}

static bool is_taken(const struct option_spec *taken, const char *name)
{
	for (; taken->name; taken++)
		if (!strcmp(taken->name, name))
			return true;
	return find(name) || !strcmp(name, "json") || !strcmp(name, "help");
}

static int declare(const char *name, const yaml_node_t *value, void *taken)
{
	struct parameter *parameter = &parameters[count];
	const char *help = "";

	if (count == FILE_MAX_PARAMETERS)
		return source_fail(value,
				   "a file may have %d parameters; remove some",
				   FILE_MAX_PARAMETERS);
	if (source_check_name(value, name, "_"))
		return EXIT_FAILURE;
	/* PATH and its like are in capitals. */
	if (!islower((unsigned char)*name))
		return source_fail(
			value, "start the parameter '%s' with a small letter",
			name);
	if (is_taken(taken, name))
		return source_fail(
			value,
			"--%s is an option already; rename the parameter",
			name);
	*parameter = (struct parameter){ .name = name };
	if (value->type != YAML_MAPPING_NODE)
		parameter->usual = value;
	else if (source_status(
			 doc_mapping(&source.doc, value, keys, parameter)))
		return EXIT_FAILURE;
	if ((parameter->usual && take_value(parameter, parameter->usual)) ||
	    (parameter->help &&
	     source_status(
		     doc_text(&source.doc, parameter->help, "help", &help))))
		return EXIT_FAILURE;
	options[count++] = (struct option_spec)OPT_CUSTOM(
		name, placeholders[parameter->type], opt_typed, parameter,
		parameter->value ?
			cli_format("%s%s(%s)", help, *help ? " " : "",
				   parameter->value) :
			cli_format("%s", help));
	return 0;
}

int parameters_declare(const struct option_spec *taken,
		       const struct option_spec **table)
{
	for (size_t i = 0; i < count; i++)
		free((char *)options[i].help);
	memset(options, 0, sizeof(options));
	count = 0;
	*table = options;
	return source_each_key(source.common.parameters, declare,
			       (void *)taken);
}

static int refuse_unknown(const yaml_node_t *node, const char *name)
{
	return source_fail(
		node,
		"there is no parameter '%.64s'; add it to the file's own 'parameters'",
		name);
}

static int take_from_scheme(const char *name, const yaml_node_t *value,
			    void *arg)
{
	struct parameter *parameter = find(name);

	(void)arg;
	return parameter ? take_value(parameter, value) :
			   refuse_unknown(value, name);
}

int parameters_choose(const struct section *scheme)
{
	for (struct parameter *p = parameters; p < parameters + count; p++) {
		p->value = NULL;
		if (p->usual && take_value(p, p->usual))
			return EXIT_FAILURE;
	}
	if (source_each_key(scheme->parameters, take_from_scheme, NULL))
		return EXIT_FAILURE;
	for (struct parameter *p = parameters; p < parameters + count; p++) {
		p->value = p->typed ?: p->value;
		setenv(p->name, p->value ?: "", 1);
	}
	return 0;
}

int parameters_expand(const yaml_node_t *node, const char *key,
		      const char **text)
{
	const struct parameter *parameter;

	if (source_status(doc_text(&source.doc, node, key, text)))
		return EXIT_FAILURE;
	if (**text != '$')
		return 0;
	parameter = find(*text + 1);
	if (!parameter)
		return refuse_unknown(node, *text + 1);
	*text = parameter->value;
	return 0;
}

bool parameters_typed(const yaml_node_t *node)
{
	const char *text = (const char *)node->data.scalar.value;

	return *text == '$' && find(text + 1)->typed;
}
