/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Results of the TCP option, made as a sender, switches and a receiver do. */
#ifndef SELFTESTS_OPTION_RESULT_H
#define SELFTESTS_OPTION_RESULT_H

#include <stdlib.h>
#include <string.h>

#include <tpp/program.h>

#include "core/carrier/option_format.h"

struct option_result {
	struct tpp_record record;
	uint32_t tpp[TPP_EXPANDED_LEN / 4];
};

/* It will keep the last hops that fit before the `limit`th. */
static inline union tpp_option_copy option_send(const char *text,
						unsigned int limit)
{
	union tpp_option_copy option = { .limit = limit };
	struct tpp_option_form form;
	struct tpp_program program;

	if (tpp_assemble(text, strlen(text), NULL, &program, NULL) ||
	    tpp_option_compile(program.bytes, &form))
		abort();
	option.limit |= form.flags;
	memcpy(option.body, form.code, sizeof(form.code));
	return option;
}

/* A switch, with a word for each address that the program reads. */
static inline void option_pass(union tpp_option_copy *option,
			       const uint32_t words[TPP_MAX_INSNS])
{
	struct tpp_option_layout at = tpp_option_measure(option);
	uint16_t *to =
		&option->half[at.start + option->hop % at.hops * at.step];

	if (option->hop++ >= (option->limit & TPP_OPTION_MAX_HOPS))
		return;
	for (unsigned int i = 0; i < at.count && i < TPP_MAX_INSNS; i++) {
		if (option->limit & TPP_OPTION_WIDE)
			*to++ = tpp_hton16(words[i] >> 16);
		*to++ = tpp_hton16(words[i]);
	}
}

static inline void option_receive(const union tpp_option_copy *option,
				  struct option_result *result)
{
	result->record = (struct tpp_record){
		.length = 1000,
		.segments = 1,
		.tpp_len = tpp_option_expand(option, result->tpp, TPP_ETH_IPV4),
		.proto = TPP_PROTO_TCP,
		.carrier = TPP_CARRIER_TCP,
	};
}

#endif /* SELFTESTS_OPTION_RESULT_H */
