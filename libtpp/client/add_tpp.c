// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The paper's one call, which joins the filter compiler to the client. */
#include <tpp/client.h>
#include <tpp/filter.h>
#include <tpp/program.h>

int tpp_add_tpp(struct tpp_client *client, const char *filter,
		const struct tpp_program *program, uint32_t sample,
		uint32_t priority, uint32_t *id, struct tpp_error *err)
{
	struct tpp_rule_info rule = { .size = sizeof(rule),
				      .program = program->bytes,
				      .program_len = program->len,
				      .sample = sample,
				      .priority = priority,
				      .carrier = TPP_CARRIER_AUTO };
	int ret = tpp_filter_parse(filter, &rule.match, err);

	if (ret)
		return ret;
	return tpp_rule_add(client, &rule, id, err);
}
