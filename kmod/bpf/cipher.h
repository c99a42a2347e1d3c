/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Telling a packet that kTLS or IPsec is yet to encrypt. No helper does. */
#ifndef TPP_BPF_CIPHER_H
#define TPP_BPF_CIPHER_H

#include "qdisc.h"

/* The unit of an extension's offset. */
#define SKB_EXT_CHUNK 8

enum skb_ext_id {
	SKB_EXT_SEC_PATH,
};

struct skb_ext {
	__u8 offset[1];
} __attribute__((preserve_access_index));

struct sec_path {
	int olen;
} __attribute__((preserve_access_index));

/* One that this box has decrypted has a path too, but no offload is left on it. */
TPP_INLINE bool awaits_ipsec(tpp_ctx_t *c)
{
	const struct sec_path *path;
	__u64 ext;
	__u8 chunks = 0;
	__u32 id;

	if (!bpf_core_enum_value_exists(enum skb_ext_id, SKB_EXT_SEC_PATH))
		return false;
	id = bpf_core_enum_value(enum skb_ext_id, SKB_EXT_SEC_PATH);
	if (!(SKB_READ(SKB_OF(c), active_extensions) & 1U << id))
		return false;
	ext = POINTER_IN(struct sk_buff, address_of(c), extensions);
	bpf_probe_read_kernel(
		&chunks, sizeof(chunks),
		(const void *)(FIELD_AT(struct skb_ext, ext, offset) + id));
	path = (const void *)(ext + (__u64)chunks * SKB_EXT_CHUNK);
	/* Its width differs between kernels. */
	return BPF_CORE_READ_BITFIELD_PROBED(path, olen);
}

/* A function, so that its stack is not added to that of the deepest calls. */
TPP_FUNC int awaits_cipher(tpp_ctx_t *c)
{
	const struct sk_buff *skb = SKB_OF(c);

	if (bpf_core_field_exists(struct sk_buff, decrypted) &&
	    SKB_READ_BIT(skb, decrypted))
		return true;
	return awaits_ipsec(c);
}

TPP_INLINE bool tpp_pkt_awaits_cipher(tpp_ctx_t *c)
{
	return awaits_cipher(c);
}

#endif /* TPP_BPF_CIPHER_H */
