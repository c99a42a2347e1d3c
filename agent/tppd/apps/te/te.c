// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The configuration's traffic engineering. The datapath does all the work. */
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

static int te_parse(struct doc *doc, const yaml_node_t *node, void *config)
{
	static const struct doc_key uplinks = { "uplinks", read_uplinks,
						.max = IFNAMSIZ - 1 };
	struct tpp_te_info *info = config;
	const yaml_node_t *list = NULL;
	int ret;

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

static int te_start(void *state, const struct app_env *env,
		    struct tpp_error *err)
{
	struct te *te = state;

	(void)err;
	te->uplinks = &env->netstate->uplinks;
	return 0;
}

static void te_stop(void *state)
{
	struct tpp_te_info usual = { .size = sizeof(usual) };
	struct te *te = state;
	struct tpp_error err;

	tpp_parameters_init(tpp_te_table, &usual.te);
	/* If the file's never came into force, a client's must stay. */
	if (te->filed.size && uplinks_set(te->uplinks, &usual, &err))
		say("te: %s", err.message);
}

const struct app_ops te_app_ops = {
	.section = "te",
	.state_size = sizeof(struct te),
	.config_size = sizeof(struct tpp_te_info),
	.parse = te_parse,
	.start = te_start,
	.reconfigure = te_reconfigure,
	.stop = te_stop,
};
