/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Writes nf_tables transactions with libnftnl. Messages and expressions are
 * appended to one batch, which the kernel takes whole or not at all.
 */
#ifndef COMMON_NFT_H
#define COMMON_NFT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>

/* Callers bound what they put in a batch. */
#define NFT_BATCH_SIZE (128 << 10)

struct nft {
	struct mnl_socket *socket;
	const char *table;
	/* The table outlives us, and then drops what it would have queued. */
	bool fails_closed;
	uint8_t family; /* of the messages to come */
	uint32_t sequence;
	struct nlmsghdr *message; /* the one being written */
	struct nftnl_rule *rule; /* its content, while expressions may follow */
	bool incomplete; /* memory ran out, so nft_commit() will fail */
	char batch[NFT_BATCH_SIZE] __attribute__((aligned(8)));
};

struct nft_hook {
	uint32_t number;
	int32_t priority;
};

struct nft_set {
	const char *name;
	uint32_t key_type; /* only nft(8) reads it */
	uint32_t key_len;
	uint32_t size;
	uint32_t timeout_ms; /* if it has one, packets may add to it */
};

/* These two return 0 or a negative errno. */
int nft_open(struct nft *nft, const char *table);
int nft_commit(struct nft *nft);
void nft_begin(struct nft *nft, uint8_t family);

/* NFT_MSG_NEWTABLE or NFT_MSG_DELTABLE. It also goes when our socket is closed. */
void nft_table(struct nft *nft, uint16_t type);
/* `hook` is NULL for a chain that only rules lead to. */
void nft_chain(struct nft *nft, const char *name, const struct nft_hook *hook);
void nft_set(struct nft *nft, const struct nft_set *spec);
/* NFT_MSG_NEWSETELEM, or NFT_MSG_DELSETELEM, which with no keys deletes all. */
void nft_elements(struct nft *nft, uint16_t type, const char *name,
		  const void *keys, size_t len, size_t count);

/* Expressions follow. `word` counts the rule's registers, of 32 bits, from 0. */
void nft_rule(struct nft *nft, const char *chain);
void nft_first_rule(struct nft *nft, const char *chain);
void nft_load_meta(struct nft *nft, uint32_t key);
void nft_store_meta(struct nft *nft, uint32_t key, uint32_t word);
void nft_load_payload(struct nft *nft, uint32_t base, uint32_t offset,
		      uint32_t len, uint32_t word);
void nft_load_has_ipv6_header(struct nft *nft, uint8_t type);
void nft_load_destination_type(struct nft *nft);
/* This turns connection tracking on. */
void nft_load_connection_status(struct nft *nft);
/* These work on the registers from the first on. */
void nft_mask(struct nft *nft, const void *mask, size_t len);
void nft_mask_and_flip(struct nft *nft, const void *mask, const void *flip,
		       size_t len);
void nft_compare(struct nft *nft, uint32_t op, const void *value, size_t len);
void nft_lookup(struct nft *nft, const char *set, bool present);
void nft_refresh(struct nft *nft, const char *set);
/* `chain` is NULL but for a jump or a goto. */
void nft_verdict(struct nft *nft, int code, const char *chain);
/* Packets pass if nobody listens. The second uses iptables' target. */
void nft_queue(struct nft *nft, uint16_t number);
void nft_xtables_queue(struct nft *nft, uint16_t number);

#endif /* COMMON_NFT_H */
