// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What tpp_carriers.h says of carriers and programs. */
#include <errno.h>
#include <strings.h>

#include "base/private.h"
#include "carriers.h"
#include "core/carrier/ipv6_format.h"

static const char *const names[] = {
	[TPP_CARRIER_UDP] = "udp",   [TPP_CARRIER_ETHERNET] = "ethernet",
	[TPP_CARRIER_TCP] = "tcp",   [TPP_CARRIER_AUTO] = "auto",
	[TPP_CARRIER_IPV6] = "ipv6",
};

#define CARRIERS (sizeof(names) / sizeof(names[0]))

const char *tpp_carrier_name(unsigned int carrier)
{
	return carrier < CARRIERS ? names[carrier] : "unknown";
}

int tpp_carrier_parse(const char *text, uint8_t *carrier, struct tpp_error *err)
{
	for (size_t i = 0; i < CARRIERS; i++) {
		if (!strcasecmp(text, names[i])) {
			*carrier = i;
			return 0;
		}
	}
	return tpp_fail(err, -EINVAL,
			"use auto, tcp, ipv6, udp or ethernet, not '%.64s'",
			text);
}

struct tpp_option_fit tpp_option_fit(const void *program)
{
	struct tpp_option_form form;
	const char *refusal = tpp_option_compile(program, &form);

	return (struct tpp_option_fit){ refusal, tpp_min(form.room, form.hops),
					form.hops };
}

const char *tpp_carrier_refusal(unsigned int carrier, const void *program)
{
	if (carrier == TPP_CARRIER_TCP)
		return tpp_option_fit(program).refusal;
	return carrier == TPP_CARRIER_IPV6 ? tpp_ipv6_refusal(program) : NULL;
}
