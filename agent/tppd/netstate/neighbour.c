// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Asks the kernel for a neighbour, and to resolve it. */
#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include <tpp/units.h>

#include "core/base/next_hop.h"
#include "neighbour.h"

struct answer {
	uint8_t *mac;
	uint16_t state;
};

static int take(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[NDA_LLADDR + 1];
	const struct ndmsg *ndm =
		tpp_attrs_of(nlh, sizeof(*ndm), attrs, NDA_LLADDR);
	struct answer *answer = arg;

	answer->state = ndm ? ndm->ndm_state : NUD_NONE;
	tpp_attr_copy(attrs[NDA_LLADDR], answer->mac, sizeof(struct tpp_mac));
	return 0;
}

/* With no `answer`, has the kernel act as if it had a packet for the address. */
static void ask(struct tpp_channel *queries, uint32_t ifindex,
		const uint8_t *addr, struct answer *answer)
{
	_Alignas(struct nlmsghdr) char buf[128] = { 0 };
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);
	struct ndmsg *ndm = mnl_nlmsg_put_extra_header(nlh, sizeof(*ndm));
	size_t skip = tpp_ip_family(addr) == 4 ? 12 : 0;

	nlh->nlmsg_type = answer ? RTM_GETNEIGH : RTM_NEWNEIGH;
	nlh->nlmsg_flags = answer ? 0 : NLM_F_CREATE;
	ndm->ndm_family = skip ? AF_INET : AF_INET6;
	ndm->ndm_ifindex = (int)ifindex;
	ndm->ndm_flags = answer ? 0 : NTF_USE;
	mnl_attr_put(nlh, NDA_DST, sizeof(union tpp_addr) - skip, addr + skip);
	tpp_channel_ask(queries, nlh, answer ? take : NULL, answer, NULL);
}

void neighbour_resolve(struct tpp_channel *queries, uint32_t ifindex,
		       const uint8_t addr[16], uint8_t mac[6])
{
	struct answer answer = { .state = NUD_NONE };

	answer.mac = mac;
	/* NTF_USE would make a permanent entry an ordinary one, so we look first. */
	ask(queries, ifindex, addr, &answer);
	if (tpp_neighbour_rests(answer.state))
		ask(queries, ifindex, addr, NULL);
}
