// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads a file's outline, and says where in it a mistake lies. */
#include <ctype.h>
#include <libgen.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/loader.h"
#include "cluster/protocol.h"
#include "private.h"

#define USUAL_DURATION (5 * NS_PER_S)

struct source source;

static struct experiment experiment;
static const char *scheme_names[EXPERIMENT_MAX_SCHEMES + 1];

/* clang-format off */
#define SECTION_KEY(key) { #key, doc_node, .offset = offsetof(struct section, key) }
#define SECTION_KEYS \
	SECTION_KEY(run), SECTION_KEY(lab), SECTION_KEY(links), \
	SECTION_KEY(traffic), SECTION_KEY(parameters), SECTION_KEY(needs)
#define TOP(member) .offset = offsetof(struct source, member)
/* clang-format on */

static const struct doc_key scheme_keys[] = { SECTION_KEYS, { 0 } };

static const struct doc_key top_keys[] = {
	{ "topology", doc_node, TOP(topology), .required = true },
	{ "schemes", doc_node, TOP(schemes), .required = true },
	{ "metrics", doc_node, TOP(metrics), .required = true },
	{ "summary", doc_node, TOP(summary) },
	{ "help", doc_node, TOP(help) },
	{ "duration", doc_time, TOP(duration), .min = EXPERIMENT_MIN_DURATION,
	  .max = EXPERIMENT_MAX_DURATION },
	{ "grace", doc_time, TOP(grace), .min = NS_PER_MS,
	  .max = TRAFFIC_MAX_TIME },
	SECTION_KEYS,
	DOC_KEY_VERSION(struct source),
	{ 0 },
};

void source_at(const yaml_node_t *node)
{
	cli_set_place(node ? source.path : NULL,
		      node ? node->start_mark.line + 1 : 0);
}

int source_status(int ret)
{
	if (!ret)
		return 0;
	cli_set_place(source.path, source.err.line);
	cli_warn("%s", source.err.message);
	source_at(NULL);
	return EXIT_FAILURE;
}

static bool is_blank(const yaml_node_t *node)
{
	return node->type == YAML_SCALAR_NODE && !node->data.scalar.length;
}

int source_each_key(const yaml_node_t *mapping,
		    int (*fn)(const char *key, const yaml_node_t *value,
			      void *arg),
		    void *arg)
{
	yaml_document_t *yaml = &source.doc.yaml;
	int status = 0;

	if (!mapping)
		return 0;
	if (mapping->type != YAML_MAPPING_NODE)
		return source_fail(
			mapping,
			"expected keys with values here, such as 'NAME: ...'");
	for (const yaml_node_pair_t *pair = mapping->data.mapping.pairs.start;
	     !status && pair < mapping->data.mapping.pairs.top; pair++) {
		const char *key;

		status = source_status(doc_text(
			&source.doc, yaml_document_get_node(yaml, pair->key),
			"key", &key));
		if (!status)
			status = fn(key,
				    yaml_document_get_node(yaml, pair->value),
				    arg);
	}
	return status;
}

int source_each_item(const yaml_node_t *list, const char *name,
		     int (*fn)(const yaml_node_t *item, void *arg), void *arg)
{
	size_t count = 0;
	int status = source_status(
		doc_list(&source.doc, list, name, FILE_MAX_ITEMS, &count));

	for (size_t i = 0; !status && i < count; i++)
		status = fn(doc_item(&source.doc, list, i), arg);
	return status;
}

int source_check_name(const yaml_node_t *node, const char *name,
		      const char *more)
{
	size_t len = 0;

	while (name[len] &&
	       (isalnum((unsigned char)name[len]) || strchr(more, name[len])))
		len++;
	if (len && len < FILE_NAME_LEN && !name[len])
		return 0;
	return source_fail(
		node,
		"'%.64s' cannot be a name: use 1 to %d letters, digits and any of '%s'",
		name, FILE_NAME_LEN - 1, more);
}

char *source_path(const char *text)
{
	char *path = cli_format("%s/%s", source.folder, text);

	if (source.path && *text != '/' && !access(path, F_OK))
		return path;
	free(path);
	return cli_format("%s", text);
}

static int read_scheme(const char *name, const yaml_node_t *value, void *arg)
{
	size_t *count = arg;

	if (*count == EXPERIMENT_MAX_SCHEMES)
		return source_fail(value,
				   "a file may have %d schemes; remove some",
				   EXPERIMENT_MAX_SCHEMES);
	for (size_t i = 0; i < *count; i++)
		if (!strcasecmp(scheme_names[i], name))
			return source_fail(
				value, "two schemes are named '%s'; rename one",
				name);
	/* The table's first column has that heading. */
	if (!strcasecmp(name, "metric"))
		return source_fail(
			value, "no scheme can be named 'metric'; rename it");
	scheme_names[(*count)++] = name;
	return source_check_name(value, name, "_-.+") ||
	       (!is_blank(value) &&
		source_status(doc_mapping(&source.doc, value, scheme_keys,
					  &source.of_scheme[*count - 1])));
}

static int read_outline(const struct option_spec *taken)
{
	struct doc *doc = &source.doc;
	const yaml_node_t *root;
	const char *help = NULL;
	size_t count = 0;
	int ret = doc_root(doc, &root) ?:
			  doc_mapping(doc, root, top_keys, &source);

	if (!ret && source.summary)
		ret = doc_text(doc, source.summary, "summary",
			       &experiment.summary);
	if (!ret && source.help)
		ret = doc_text(doc, source.help, "help", &help);
	if (source_status(ret) ||
	    source_each_key(source.schemes, read_scheme, &count))
		return EXIT_FAILURE;
	if (!count)
		return source_fail(source.schemes,
				   "schemes: name at least one");
	if (help && *help)
		experiment.help = cli_format(
			"%.*s",
			(int)strlen(help) - (help[strlen(help) - 1] == '\n'),
			help);
	experiment.duration = source.duration;
	return parameters_declare(taken, &experiment.options);
}

/* `name` and `folder` are taken over. */
static const struct experiment *parse(char *name, char *folder,
				      const char *path, const char *text,
				      size_t len,
				      const struct option_spec *taken)
{
	static bool has_document;

	if (has_document)
		doc_free(&source.doc);
	free((char *)experiment.name);
	free((char *)experiment.help);
	free(source.folder);
	source = (struct source){ .duration = USUAL_DURATION,
				  .path = path,
				  .folder = folder };
	memset(scheme_names, 0, sizeof(scheme_names));
	experiment =
		(struct experiment){ .name = name,
				     .summary = "an experiment from a file",
				     .schemes = scheme_names,
				     .check = setup_check,
				     .run = setup_run };
	has_document =
		!source_status(doc_parse(&source.doc, text, len, &source.err));
	return has_document && !read_outline(taken) ? &experiment : NULL;
}

const struct experiment *experiment_parse(const struct experiment *built_in,
					  const struct option_spec *taken)
{
	return parse(cli_format("%s", built_in->name), cli_format("."), NULL,
		     built_in->text, strlen(built_in->text), taken);
}

const struct experiment *experiment_load(const char *path,
					 const struct option_spec *taken)
{
	bool is_input = !strcmp(path, "-");
	const char *base = is_input ? "experiment" : basename(strdupa(path));
	const char *suffix = strrchr(base, '.');
	const struct experiment *loaded;
	char *text, *name;
	size_t len;

	if (input_read(path, DOC_MAX_BYTES, &text, &len))
		return NULL;
	name = cli_format(
		"%.*s",
		(int)(suffix > base ? (size_t)(suffix - base) : strlen(base)),
		base);
	loaded = parse(name, cli_format("%s", dirname(strdupa(path))),
		       is_input ? "<stdin>" : path, text, len, taken);
	free(text);
	return loaded;
}
