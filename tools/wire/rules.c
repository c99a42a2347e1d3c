// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Marks each frame, queues the IP packets, and drops the rest once they are copied. */
#include <arpa/inet.h>

#include <linux/if_ether.h>
#include <linux/netfilter_bridge.h>

#include "common/nft.h"
#include "intake.h"

/* Should we die, the links had better stop than go on without their delay. */
static struct nft nft = { .fails_closed = true };

static void match_group(uint32_t key, uint32_t group)
{
	nft_load_meta(&nft, key);
	nft_compare(&nft, NFT_CMP_EQ, &group, sizeof(group));
}

static void mark(uint64_t side)
{
	const uint64_t mask = ~1ULL;

	nft_rule(&nft, "mark");
	match_group(NFT_META_IIFGROUP, side + 1);
	nft_load_meta(&nft, NFT_META_TIME_NS);
	nft_mask_and_flip(&nft, &mask, &side, sizeof(mask));
	nft_store_meta(&nft, NFT_META_MARK, BYTE_ORDER == BIG_ENDIAN);
}

static void match_other_than(uint16_t ethertype)
{
	ethertype = htons(ethertype);
	nft_compare(&nft, NFT_CMP_NEQ, &ethertype, sizeof(ethertype));
}

static int add_bridge_table(void)
{
	nft_begin(&nft, NFPROTO_BRIDGE);
	nft_table(&nft, NFT_MSG_NEWTABLE);
	nft_chain(&nft, "mark",
		  &(struct nft_hook){ NF_BR_PRE_ROUTING,
				      NF_BR_PRI_FILTER_BRIDGED });
	mark(0);
	mark(1);
	nft_chain(
		&nft, "copied",
		&(struct nft_hook){ NF_BR_FORWARD, NF_BR_PRI_FILTER_BRIDGED });
	nft_rule(&nft, "copied");
	nft_load_meta(&nft, NFT_META_PROTOCOL);
	match_other_than(ETH_P_IP);
	match_other_than(ETH_P_IPV6);
	nft_verdict(&nft, NF_DROP, NULL);
	return nft_commit(&nft);
}

static int add_queueing(uint16_t line, void (*enqueue)(struct nft *, uint16_t))
{
	nft_begin(&nft, NFPROTO_INET);
	nft_rule(&nft, "queued");
	match_group(NFT_META_OIFGROUP, line + 1);
	enqueue(&nft, line);
	return nft_commit(&nft);
}

int intake_add_rules(unsigned int line_count)
{
	void (*enqueue)(struct nft *, uint16_t) = nft_queue;
	int ret = nft_open(&nft, "delay") ?: add_bridge_table();

	if (ret)
		return ret;
	nft_begin(&nft, NFPROTO_INET);
	nft_table(&nft, NFT_MSG_NEWTABLE);
	nft_chain(&nft, "queued", &(struct nft_hook){ NF_INET_FORWARD, 0 });
	ret = nft_commit(&nft);
	for (unsigned int line = 0; !ret && line < line_count; line++) {
		ret = add_queueing(line, enqueue);
		if (ret && !line) {
			enqueue = nft_xtables_queue;
			ret = add_queueing(line, enqueue);
		}
	}
	return ret;
}
