// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The few messages and expressions of nf_tables that we need, over libmnl. */
#include <arpa/inet.h>
#include <endian.h>
#include <errno.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netfilter/x_tables.h>
#include <linux/netfilter/xt_NFQUEUE.h>
#include <linux/netfilter/nf_tables_compat.h>

#include "nft.h"

#define NFQUEUE_REVISION 3

struct expression {
	struct nlattr *element, *data;
};

int nft_open(struct nft *nft, const char *table)
{
	int size = NFT_BATCH_SIZE, on = 1;

	nft->table = table;
	nft->socket = mnl_socket_open2(NETLINK_NETFILTER,
				       SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (!nft->socket || mnl_socket_bind(nft->socket, 0, MNL_SOCKET_AUTOPID))
		return -errno;
	/* In a user namespace this fails, and the default is large enough. */
	setsockopt(mnl_socket_get_fd(nft->socket), SOL_SOCKET, SO_SNDBUFFORCE,
		   &size, sizeof(size));
	/* Or a refusal would quote the whole of a long message. */
	if (mnl_socket_setsockopt(nft->socket, NETLINK_CAP_ACK, &on,
				  sizeof(on)))
		return -errno;
	return 0;
}

static void put_u32(struct nft *nft, uint16_t type, uint32_t value)
{
	mnl_attr_put_u32(nft->message, type, htonl(value));
}

static void put_data(struct nft *nft, uint16_t type, const void *data,
		     size_t len)
{
	struct nlattr *nest = mnl_attr_nest_start(nft->message, type);

	mnl_attr_put(nft->message, NFTA_DATA_VALUE, len, data);
	mnl_attr_nest_end(nft->message, nest);
}

static void next_message(struct nft *nft, uint16_t type, uint16_t flags)
{
	struct nfgenmsg *header;

	if (nft->list)
		mnl_attr_nest_end(nft->message, nft->list);
	nft->list = NULL;
	nft->message = mnl_nlmsg_put_header(
		nft->message ? mnl_nlmsg_get_payload_tail(nft->message) :
			       nft->batch);
	nft->message->nlmsg_type = type;
	nft->message->nlmsg_flags = NLM_F_REQUEST | flags;
	nft->message->nlmsg_seq = ++nft->sequence;
	header = mnl_nlmsg_put_extra_header(nft->message, sizeof(*header));
	header->nfgen_family = nft->family;
	header->res_id = htons(NFNL_SUBSYS_NFTABLES);
}

/* Every kind of message names its table in attribute 1. */
static void table_message(struct nft *nft, uint16_t type, uint16_t flags)
{
	next_message(nft, NFNL_SUBSYS_NFTABLES << 8 | type, flags);
	mnl_attr_put_strz(nft->message, NFTA_TABLE_NAME, nft->table);
}

void nft_begin(struct nft *nft, uint8_t family)
{
	nft->family = family;
	nft->message = NULL;
	next_message(nft, NFNL_MSG_BATCH_BEGIN, 0);
}

int nft_commit(struct nft *nft)
{
	const struct nlmsghdr *reply = (const struct nlmsghdr *)nft->batch;
	const struct nlmsgerr *refusal = mnl_nlmsg_get_payload(reply);
	size_t len;
	int ret = 0;

	next_message(nft, NFNL_MSG_BATCH_END, 0);
	len = (char *)mnl_nlmsg_get_payload_tail(nft->message) - nft->batch;
	if (mnl_socket_sendto(nft->socket, nft->batch, len) < 0)
		return -errno;
	/* The kernel has finished by now, and has answered only refusals. */
	while (mnl_socket_recvfrom(nft->socket, nft->batch, NFT_BATCH_SIZE) > 0)
		if (!ret && reply->nlmsg_type == NLMSG_ERROR)
			ret = refusal->error;
	return ret;
}

void nft_table(struct nft *nft)
{
	table_message(nft, NFT_MSG_NEWTABLE, NLM_F_CREATE | NLM_F_EXCL);
	put_u32(nft, NFTA_TABLE_FLAGS, NFT_TABLE_F_OWNER);
}

void nft_delete_table(struct nft *nft)
{
	table_message(nft, NFT_MSG_DELTABLE, 0);
}

void nft_chain(struct nft *nft, const char *name)
{
	table_message(nft, NFT_MSG_NEWCHAIN, NLM_F_CREATE);
	mnl_attr_put_strz(nft->message, NFTA_CHAIN_NAME, name);
}

void nft_hooked_chain(struct nft *nft, const char *name, uint32_t hook,
		      int32_t priority)
{
	struct nlattr *nest;

	nft_chain(nft, name);
	mnl_attr_put_strz(nft->message, NFTA_CHAIN_TYPE, "filter");
	nest = mnl_attr_nest_start(nft->message, NFTA_CHAIN_HOOK);
	put_u32(nft, NFTA_HOOK_HOOKNUM, hook);
	put_u32(nft, NFTA_HOOK_PRIORITY, priority);
	mnl_attr_nest_end(nft->message, nest);
}

void nft_set(struct nft *nft, const struct nft_set *set)
{
	/* A note for nft(8), which else prints a lone number byte-swapped. */
	static const struct __attribute__((packed)) {
		uint8_t type, len;
		uint32_t order;
	} host_order = { 0, sizeof(uint32_t), 1 };
	struct nlattr *nest;

	table_message(nft, NFT_MSG_NEWSET, NLM_F_CREATE);
	mnl_attr_put_strz(nft->message, NFTA_SET_NAME, set->name);
	put_u32(nft, NFTA_SET_ID, nft->sequence);
	put_u32(nft, NFTA_SET_KEY_TYPE, set->key_type);
	put_u32(nft, NFTA_SET_KEY_LEN, set->key_len);
	if (set->key_len == sizeof(uint32_t))
		mnl_attr_put(nft->message, NFTA_SET_USERDATA,
			     sizeof(host_order), &host_order);
	if (!set->timeout_ms)
		return;
	put_u32(nft, NFTA_SET_FLAGS, NFT_SET_TIMEOUT | NFT_SET_EVAL);
	mnl_attr_put_u64(nft->message, NFTA_SET_TIMEOUT,
			 htobe64(set->timeout_ms));
	nest = mnl_attr_nest_start(nft->message, NFTA_SET_DESC);
	put_u32(nft, NFTA_SET_DESC_SIZE, set->size);
	mnl_attr_nest_end(nft->message, nest);
}

void nft_flush_set(struct nft *nft, const char *set)
{
	table_message(nft, NFT_MSG_DELSETELEM, 0);
	mnl_attr_put_strz(nft->message, NFTA_SET_ELEM_LIST_SET, set);
}

void nft_elements(struct nft *nft, uint16_t type, const char *set)
{
	table_message(nft, type, type == NFT_MSG_NEWSETELEM ? NLM_F_CREATE : 0);
	mnl_attr_put_strz(nft->message, NFTA_SET_ELEM_LIST_SET, set);
	nft->list =
		mnl_attr_nest_start(nft->message, NFTA_SET_ELEM_LIST_ELEMENTS);
}

void nft_element(struct nft *nft, const void *key, size_t len)
{
	struct nlattr *nest = mnl_attr_nest_start(nft->message, NFTA_LIST_ELEM);

	put_data(nft, NFTA_SET_ELEM_KEY, key, len);
	mnl_attr_nest_end(nft->message, nest);
}

void nft_first_rule(struct nft *nft, const char *chain)
{
	table_message(nft, NFT_MSG_NEWRULE, NLM_F_CREATE);
	mnl_attr_put_strz(nft->message, NFTA_RULE_CHAIN, chain);
	nft->list = mnl_attr_nest_start(nft->message, NFTA_RULE_EXPRESSIONS);
}

void nft_rule(struct nft *nft, const char *chain)
{
	nft_first_rule(nft, chain);
	nft->message->nlmsg_flags |= NLM_F_APPEND;
}

static struct expression begin(struct nft *nft, const char *name)
{
	struct expression expression;

	expression.element = mnl_attr_nest_start(nft->message, NFTA_LIST_ELEM);
	mnl_attr_put_strz(nft->message, NFTA_EXPR_NAME, name);
	expression.data = mnl_attr_nest_start(nft->message, NFTA_EXPR_DATA);
	return expression;
}

static void end(struct nft *nft, struct expression expression)
{
	mnl_attr_nest_end(nft->message, expression.data);
	mnl_attr_nest_end(nft->message, expression.element);
}

void nft_load_meta(struct nft *nft, uint32_t key, uint32_t word)
{
	struct expression expression = begin(nft, "meta");

	put_u32(nft, NFTA_META_KEY, key);
	put_u32(nft, NFTA_META_DREG, NFT_REG32_00 + word);
	end(nft, expression);
}

void nft_load_payload(struct nft *nft, uint32_t base, uint32_t offset,
		      uint32_t len, uint32_t word)
{
	struct expression expression = begin(nft, "payload");

	put_u32(nft, NFTA_PAYLOAD_BASE, base);
	put_u32(nft, NFTA_PAYLOAD_OFFSET, offset);
	put_u32(nft, NFTA_PAYLOAD_LEN, len);
	put_u32(nft, NFTA_PAYLOAD_DREG, NFT_REG32_00 + word);
	end(nft, expression);
}

void nft_load_has_ipv6_header(struct nft *nft, uint8_t type)
{
	struct expression expression = begin(nft, "exthdr");

	mnl_attr_put_u8(nft->message, NFTA_EXTHDR_TYPE, type);
	put_u32(nft, NFTA_EXTHDR_OFFSET, 0);
	put_u32(nft, NFTA_EXTHDR_LEN, 1);
	put_u32(nft, NFTA_EXTHDR_FLAGS, NFT_EXTHDR_F_PRESENT);
	put_u32(nft, NFTA_EXTHDR_DREG, NFT_REG32_00);
	end(nft, expression);
}

void nft_load_destination_type(struct nft *nft)
{
	struct expression expression = begin(nft, "fib");

	put_u32(nft, NFTA_FIB_FLAGS, NFTA_FIB_F_DADDR);
	put_u32(nft, NFTA_FIB_RESULT, NFT_FIB_RESULT_ADDRTYPE);
	put_u32(nft, NFTA_FIB_DREG, NFT_REG32_00);
	end(nft, expression);
}

void nft_load_connection_status(struct nft *nft)
{
	struct expression expression = begin(nft, "ct");

	put_u32(nft, NFTA_CT_KEY, NFT_CT_STATUS);
	put_u32(nft, NFTA_CT_DREG, NFT_REG32_00);
	end(nft, expression);
}

void nft_mask(struct nft *nft, const void *mask, size_t len)
{
	static const uint8_t zeros[NFT_REG_SIZE];
	struct expression expression = begin(nft, "bitwise");

	put_u32(nft, NFTA_BITWISE_SREG, NFT_REG32_00);
	put_u32(nft, NFTA_BITWISE_DREG, NFT_REG32_00);
	put_u32(nft, NFTA_BITWISE_LEN, len);
	put_data(nft, NFTA_BITWISE_MASK, mask, len);
	put_data(nft, NFTA_BITWISE_XOR, zeros, len);
	end(nft, expression);
}

void nft_compare(struct nft *nft, uint32_t op, const void *value, size_t len)
{
	struct expression expression = begin(nft, "cmp");

	put_u32(nft, NFTA_CMP_SREG, NFT_REG32_00);
	put_u32(nft, NFTA_CMP_OP, op);
	put_data(nft, NFTA_CMP_DATA, value, len);
	end(nft, expression);
}

void nft_lookup(struct nft *nft, const char *set, bool present)
{
	struct expression expression = begin(nft, "lookup");

	mnl_attr_put_strz(nft->message, NFTA_LOOKUP_SET, set);
	put_u32(nft, NFTA_LOOKUP_SREG, NFT_REG32_00);
	put_u32(nft, NFTA_LOOKUP_FLAGS, present ? 0 : NFT_LOOKUP_F_INV);
	end(nft, expression);
}

void nft_refresh(struct nft *nft, const char *set)
{
	struct expression expression = begin(nft, "dynset");

	mnl_attr_put_strz(nft->message, NFTA_DYNSET_SET_NAME, set);
	put_u32(nft, NFTA_DYNSET_OP, NFT_DYNSET_OP_UPDATE);
	put_u32(nft, NFTA_DYNSET_SREG_KEY, NFT_REG32_00);
	end(nft, expression);
}

void nft_verdict(struct nft *nft, int code, const char *chain)
{
	struct expression expression = begin(nft, "immediate");
	struct nlattr *data, *verdict;

	put_u32(nft, NFTA_IMMEDIATE_DREG, NFT_REG_VERDICT);
	data = mnl_attr_nest_start(nft->message, NFTA_IMMEDIATE_DATA);
	verdict = mnl_attr_nest_start(nft->message, NFTA_DATA_VERDICT);
	put_u32(nft, NFTA_VERDICT_CODE, code);
	if (chain)
		mnl_attr_put_strz(nft->message, NFTA_VERDICT_CHAIN, chain);
	mnl_attr_nest_end(nft->message, verdict);
	mnl_attr_nest_end(nft->message, data);
	end(nft, expression);
}

void nft_queue(struct nft *nft, uint16_t number, bool xtables)
{
	struct expression expression = begin(nft, xtables ? "target" : "queue");
	struct xt_NFQ_info_v3 target = { number, 1, NFQ_FLAG_BYPASS };
	uint8_t padded[XT_ALIGN(sizeof(target))] = { 0 };

	if (xtables) {
		memcpy(padded, &target, sizeof(target));
		mnl_attr_put_strz(nft->message, NFTA_TARGET_NAME, "NFQUEUE");
		put_u32(nft, NFTA_TARGET_REV, NFQUEUE_REVISION);
		mnl_attr_put(nft->message, NFTA_TARGET_INFO, sizeof(padded),
			     padded);
	} else {
		mnl_attr_put_u16(nft->message, NFTA_QUEUE_NUM, htons(number));
		mnl_attr_put_u16(nft->message, NFTA_QUEUE_FLAGS,
				 htons(NFT_QUEUE_FLAG_BYPASS));
	}
	end(nft, expression);
}
