// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The configuration's traffic engineering. The datapath does all the work. */
#include <stdlib.h>
#include <string.h>

#include "common/document_parameters.h"
#include "lang/parameters.h"
#include "netstate/netstate.h"
#include "plugin/app.h"

struct te {
	struct uplinks *uplinks;
	struct tpp_te_info filed;
};

static int read_uplinks(struct doc *doc, const yaml_node_t *list,
			const struct doc_key *key, void *field)
{
	struct tpp_te_info *info = field;
	int ret = doc_list(doc, list, key->name, TPP_MAX_UPLINKS,
			   &info->uplink_count);

	for (size_t i = 0; !ret && i < info->uplink_count; i++)
		ret = doc_string(doc, doc_item(doc, list, i), key,
				 info->uplinks[i]);
	return ret;
}

static int te_parse(struct doc *doc, const yaml_node_t *node, void **config)
{
	static const struct doc_key uplinks = { "uplinks", read_uplinks,
						.max = IFNAMSIZ - 1 };
	struct tpp_te_info *info = *config = calloc(1, sizeof(*info));
	const yaml_node_t *list = NULL;
	int ret;

	if (!info)
		return out_of_memory(doc->err);
	info->size = sizeof(*info);
	ret = doc_parameters(doc, node, tpp_te_table, &info->te, uplinks.name,
			     &list);
	if (!ret && list)
		ret = read_uplinks(doc, list, &uplinks, info);
	if (!ret && uplinks_check(info, doc->err))
		ret = doc_fail(doc, node, "%s", doc->err->message);
	return ret;
}

/* What a client has set holds until the file changes. */
static int te_reconfigure(void *state, const void *config,
			  struct tpp_error *err)
{
	struct te *te = state;
	int ret = 0;

	if (memcmp(&te->filed, config, sizeof(te->filed)) != 0)
		ret = uplinks_set(te->uplinks, config, err);
	if (!ret)
		memcpy(&te->filed, config, sizeof(te->filed));
	return ret;
}

static int te_start(void **state, const struct app_env *env, const void *config,
		    struct tpp_error *err)
{
	struct te *te = calloc(1, sizeof(*te));
	int ret;

	if (!te)
		return out_of_memory(err);
	te->uplinks = &env->netstate->uplinks;
	ret = te_reconfigure(te, config, err);
	if (ret)
		free(te);
	else
		*state = te;
	return ret;
}

static void te_stop(void *state)
{
	struct tpp_te_info usual = { .size = sizeof(usual) };
	struct te *te = state;
	struct tpp_error err;

	tpp_parameters_init(tpp_te_table, &usual.te);
	if (uplinks_set(te->uplinks, &usual, &err))
		say("te: %s", err.message);
	free(te);
}

const struct app_ops te_app_ops = {
	.section = "te",
	.parse = te_parse,
	.start = te_start,
	.reconfigure = te_reconfigure,
	.stop = te_stop,
};
