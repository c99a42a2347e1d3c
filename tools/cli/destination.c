// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Turns DEST into an address. */
#include <netdb.h>
#include <string.h>

#include <tpp/units.h>

#include "cli.h"
#include "destination.h"

/* So that a mistyped address gets its own error, and no DNS query. */
static bool is_host_name(const char *text)
{
	return text[strspn(text, "0123456789.")] && !strpbrk(text, ":/[] ");
}

int destination_parse(const char *text, uint8_t ip[16])
{
	const struct addrinfo hints = { .ai_socktype = SOCK_DGRAM };
	char numeric[NI_MAXHOST];
	struct addrinfo *found;
	struct tpp_error err;
	int failure;

	if (!is_host_name(text))
		return tpp_ip_parse(text, ip, &err) ?
			       cli_misuse("%s", err.message) :
			       0;
	failure = getaddrinfo(text, NULL, &hints, &found);
	if (!failure) {
		failure =
			getnameinfo(found->ai_addr, found->ai_addrlen, numeric,
				    sizeof(numeric), NULL, 0, NI_NUMERICHOST);
		freeaddrinfo(found);
	}
	if (failure)
		return cli_fail(
			"cannot find host '%s': %s; give its IP address, or in a lab use 'tpp lab exec NODE'",
			text, gai_strerror(failure));
	return tpp_ip_parse(numeric, ip, &err) ? cli_fail("%s", err.message) :
						 0;
}
