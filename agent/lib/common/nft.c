// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <libnftnl/chain.h>
#include <libnftnl/expr.h>
#include <libnftnl/rule.h>
#include <libnftnl/set.h>
#include <libnftnl/table.h>
#include <libnftnl/udata.h>
#include <linux/netfilter/x_tables.h>
#include <linux/netfilter/xt_NFQUEUE.h>

#include "nft.h"

#define NFQUEUE_REVISION 3
#define HOST_ORDER 1 /* as nft(8) numbers byte orders */

/* Of an expression. One with no data is left out. */
struct attribute {
	uint16_t type;
	const void *data;
	size_t len;
};

#define NUMBER(kind, name, n) \
	((struct attribute){ NFTNL_EXPR_##name, &(kind){ n }, sizeof(kind) })
#define U32(name, n) NUMBER(uint32_t, name, n)
#define DATA(name, data, len) \
	((struct attribute){ NFTNL_EXPR_##name, data, len })
#define TEXT(name, text) DATA(name, text, text_size(text))
#define EXPRESSION(nft, name, ...) \
	add_expression(nft, name, (struct attribute[]){ __VA_ARGS__, { 0 } })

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

/* Exiting for want of memory would drop the held packets, so the batch fails. */
static bool check(struct nft *nft, bool allocated)
{
	nft->incomplete |= !allocated;
	return allocated;
}

/* A rule is written once no more expressions can come. */
static char *end_message(struct nft *nft)
{
	if (nft->rule) {
		nftnl_rule_nlmsg_build_payload(nft->message, nft->rule);
		nftnl_rule_free(nft->rule);
		nft->rule = NULL;
	}
	return mnl_nlmsg_get_payload_tail(nft->message);
}

static struct nlmsghdr *next_message(struct nft *nft, uint16_t type,
				     uint16_t flags)
{
	nft->message = nftnl_nlmsg_build_hdr(
		end_message(nft), type, nft->family, flags, ++nft->sequence);
	return nft->message;
}

void nft_begin(struct nft *nft, uint8_t family)
{
	nft->family = family;
	nft->incomplete = false;
	nft->message = nftnl_batch_begin(nft->batch, ++nft->sequence);
}

int nft_commit(struct nft *nft)
{
	const struct nlmsghdr *reply = (const struct nlmsghdr *)nft->batch;
	const struct nlmsgerr *refusal = mnl_nlmsg_get_payload(reply);
	int ret = 0;

	nft->message = nftnl_batch_end(end_message(nft), ++nft->sequence);
	if (nft->incomplete)
		return -ENOMEM;
	if (mnl_socket_sendto(nft->socket, nft->batch,
			      end_message(nft) - nft->batch) < 0)
		return -errno;
	/* The kernel has finished by now, and has answered only refusals. */
	while (mnl_socket_recvfrom(nft->socket, nft->batch, NFT_BATCH_SIZE) > 0)
		if (!ret && reply->nlmsg_type == NLMSG_ERROR)
			ret = refusal->error;
	return ret;
}

void nft_table(struct nft *nft, uint16_t type)
{
	struct nftnl_table *table = nftnl_table_alloc();
	uint16_t flags = 0;

	if (!check(nft, table))
		return;
	check(nft, !nftnl_table_set_str(table, NFTNL_TABLE_NAME, nft->table));
	if (type == NFT_MSG_NEWTABLE) {
		flags = NLM_F_CREATE | NLM_F_EXCL;
		nftnl_table_set_u32(table, NFTNL_TABLE_FLAGS,
				    nft->fails_closed ? 0 : NFT_TABLE_F_OWNER);
	}
	nftnl_table_nlmsg_build_payload(next_message(nft, type, flags), table);
	nftnl_table_free(table);
}

void nft_chain(struct nft *nft, const char *name, const struct nft_hook *hook)
{
	struct nftnl_chain *chain = nftnl_chain_alloc();

	if (!check(nft, chain))
		return;
	check(nft, !nftnl_chain_set_str(chain, NFTNL_CHAIN_TABLE, nft->table));
	check(nft, !nftnl_chain_set_str(chain, NFTNL_CHAIN_NAME, name));
	if (hook) {
		check(nft,
		      !nftnl_chain_set_str(chain, NFTNL_CHAIN_TYPE, "filter"));
		nftnl_chain_set_u32(chain, NFTNL_CHAIN_HOOKNUM, hook->number);
		nftnl_chain_set_s32(chain, NFTNL_CHAIN_PRIO, hook->priority);
	}
	nftnl_chain_nlmsg_build_payload(
		next_message(nft, NFT_MSG_NEWCHAIN, NLM_F_CREATE), chain);
	nftnl_chain_free(chain);
}

static struct nftnl_set *named_set(struct nft *nft, const char *name)
{
	struct nftnl_set *set = nftnl_set_alloc();

	if (!check(nft, set))
		return NULL;
	check(nft, !nftnl_set_set_str(set, NFTNL_SET_TABLE, nft->table));
	check(nft, !nftnl_set_set_str(set, NFTNL_SET_NAME, name));
	return set;
}

void nft_set(struct nft *nft, const struct nft_set *spec)
{
	/* A note for nft(8), which else prints a lone number byte-swapped. */
	static const struct __attribute__((packed)) {
		uint8_t type, len;
		uint32_t order;
	} note = { NFTNL_UDATA_SET_KEYBYTEORDER, sizeof(uint32_t), HOST_ORDER };
	struct nftnl_set *set = named_set(nft, spec->name);

	if (!set)
		return;
	nftnl_set_set_u32(set, NFTNL_SET_ID, nft->sequence);
	nftnl_set_set_u32(set, NFTNL_SET_KEY_TYPE, spec->key_type);
	nftnl_set_set_u32(set, NFTNL_SET_KEY_LEN, spec->key_len);
	if (spec->key_len == sizeof(uint32_t))
		check(nft, !nftnl_set_set_data(set, NFTNL_SET_USERDATA, &note,
					       sizeof(note)));
	if (spec->timeout_ms) {
		nftnl_set_set_u32(set, NFTNL_SET_FLAGS,
				  NFT_SET_TIMEOUT | NFT_SET_EVAL);
		nftnl_set_set_u64(set, NFTNL_SET_TIMEOUT, spec->timeout_ms);
		nftnl_set_set_u32(set, NFTNL_SET_DESC_SIZE, spec->size);
	}
	nftnl_set_nlmsg_build_payload(
		next_message(nft, NFT_MSG_NEWSET, NLM_F_CREATE), set);
	nftnl_set_free(set);
}

void nft_elements(struct nft *nft, uint16_t type, const char *name,
		  const void *keys, size_t len, size_t count)
{
	uint16_t flags = type == NFT_MSG_NEWSETELEM ? NLM_F_CREATE : 0;
	struct nftnl_set *set = named_set(nft, name);

	if (!set)
		return;
	for (size_t i = 0; i < count; i++) {
		struct nftnl_set_elem *element = nftnl_set_elem_alloc();

		if (!check(nft, element))
			break;
		nftnl_set_elem_set(element, NFTNL_SET_ELEM_KEY,
				   (const char *)keys + i * len, len);
		nftnl_set_elem_add(set, element);
	}
	nftnl_set_elems_nlmsg_build_payload(next_message(nft, type, flags),
					    set);
	nftnl_set_free(set);
}

void nft_first_rule(struct nft *nft, const char *chain)
{
	next_message(nft, NFT_MSG_NEWRULE, NLM_F_CREATE);
	nft->rule = nftnl_rule_alloc();
	if (!check(nft, nft->rule))
		return;
	check(nft,
	      !nftnl_rule_set_str(nft->rule, NFTNL_RULE_TABLE, nft->table));
	check(nft, !nftnl_rule_set_str(nft->rule, NFTNL_RULE_CHAIN, chain));
}

void nft_rule(struct nft *nft, const char *chain)
{
	nft_first_rule(nft, chain);
	nft->message->nlmsg_flags |= NLM_F_APPEND;
}

static size_t text_size(const char *text)
{
	return text ? strlen(text) + 1 : 0;
}

static struct nftnl_expr *add_expression(struct nft *nft, const char *name,
					 const struct attribute *attr)
{
	struct nftnl_expr *expr = nft->rule ? nftnl_expr_alloc(name) : NULL;

	if (!check(nft, expr))
		return NULL;
	for (; attr->type; attr++)
		if (attr->data)
			check(nft, !nftnl_expr_set(expr, attr->type, attr->data,
						   attr->len));
	nftnl_rule_add_expr(nft->rule, expr);
	return expr;
}

void nft_load_meta(struct nft *nft, uint32_t key)
{
	EXPRESSION(nft, "meta", U32(META_KEY, key),
		   U32(META_DREG, NFT_REG32_00));
}

void nft_store_meta(struct nft *nft, uint32_t key, uint32_t word)
{
	EXPRESSION(nft, "meta", U32(META_KEY, key),
		   U32(META_SREG, NFT_REG32_00 + word));
}

void nft_load_payload(struct nft *nft, uint32_t base, uint32_t offset,
		      uint32_t len, uint32_t word)
{
	EXPRESSION(nft, "payload", U32(PAYLOAD_BASE, base),
		   U32(PAYLOAD_OFFSET, offset), U32(PAYLOAD_LEN, len),
		   U32(PAYLOAD_DREG, NFT_REG32_00 + word));
}

void nft_load_has_ipv6_header(struct nft *nft, uint8_t type)
{
	EXPRESSION(nft, "exthdr", NUMBER(uint8_t, EXTHDR_TYPE, type),
		   U32(EXTHDR_OFFSET, 0), U32(EXTHDR_LEN, 1),
		   U32(EXTHDR_FLAGS, NFT_EXTHDR_F_PRESENT),
		   U32(EXTHDR_DREG, NFT_REG32_00));
}

void nft_load_destination_type(struct nft *nft)
{
	EXPRESSION(nft, "fib", U32(FIB_FLAGS, NFTA_FIB_F_DADDR),
		   U32(FIB_RESULT, NFT_FIB_RESULT_ADDRTYPE),
		   U32(FIB_DREG, NFT_REG32_00));
}

void nft_load_connection_status(struct nft *nft)
{
	EXPRESSION(nft, "ct", U32(CT_KEY, NFT_CT_STATUS),
		   U32(CT_DREG, NFT_REG32_00));
}

void nft_mask_and_flip(struct nft *nft, const void *mask, const void *flip,
		       size_t len)
{
	EXPRESSION(nft, "bitwise", U32(BITWISE_SREG, NFT_REG32_00),
		   U32(BITWISE_DREG, NFT_REG32_00), U32(BITWISE_LEN, len),
		   DATA(BITWISE_MASK, mask, len), DATA(BITWISE_XOR, flip, len));
}

void nft_mask(struct nft *nft, const void *mask, size_t len)
{
	static const uint8_t zeros[NFT_REG_SIZE];

	nft_mask_and_flip(nft, mask, zeros, len);
}

void nft_compare(struct nft *nft, uint32_t op, const void *value, size_t len)
{
	EXPRESSION(nft, "cmp", U32(CMP_SREG, NFT_REG32_00), U32(CMP_OP, op),
		   DATA(CMP_DATA, value, len));
}

void nft_lookup(struct nft *nft, const char *set, bool present)
{
	EXPRESSION(nft, "lookup", TEXT(LOOKUP_SET, set),
		   U32(LOOKUP_SREG, NFT_REG32_00),
		   U32(LOOKUP_FLAGS, present ? 0 : NFT_LOOKUP_F_INV));
}

void nft_refresh(struct nft *nft, const char *set)
{
	EXPRESSION(nft, "dynset", TEXT(DYNSET_SET_NAME, set),
		   U32(DYNSET_OP, NFT_DYNSET_OP_UPDATE),
		   U32(DYNSET_SREG_KEY, NFT_REG32_00));
}

void nft_verdict(struct nft *nft, int code, const char *chain)
{
	EXPRESSION(nft, "immediate", U32(IMM_DREG, NFT_REG_VERDICT),
		   U32(IMM_VERDICT, code), TEXT(IMM_CHAIN, chain));
}

void nft_queue(struct nft *nft, uint16_t number)
{
	EXPRESSION(nft, "queue", NUMBER(uint16_t, QUEUE_NUM, number),
		   NUMBER(uint16_t, QUEUE_FLAGS,
			  nft->fails_closed ? 0 : NFT_QUEUE_FLAG_BYPASS));
}

void nft_xtables_queue(struct nft *nft, uint16_t number)
{
	struct nftnl_expr *expr =
		EXPRESSION(nft, "target", TEXT(TG_NAME, "NFQUEUE"),
			   U32(TG_REV, NFQUEUE_REVISION));
	const size_t len = XT_ALIGN(sizeof(struct xt_NFQ_info_v3));
	struct xt_NFQ_info_v3 *info = expr ? calloc(1, len) : NULL;

	if (!check(nft, info))
		return;
	*info = (struct xt_NFQ_info_v3){ number, 1,
					 nft->fails_closed ? 0 :
							     NFQ_FLAG_BYPASS };
	nftnl_expr_set(expr, NFTNL_EXPR_TG_INFO, info, len);
	/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): libnftnl frees it. */
}
