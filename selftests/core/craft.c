// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <assert.h>
#include <string.h>

#include "craft.h"

union tpp_addr host_addr(__u8 family, __u8 host)
{
	if (family == 4)
		return (union tpp_addr){
			{ [10] = 0xff, 0xff, 10, 0, 0, host }
		};
	return (union tpp_addr){ { 0xfd, [15] = host } };
}

struct flow flow_of(__u8 family, __u8 proto)
{
	return (struct flow){ .family = family,
			      .proto = proto,
			      .from = 1,
			      .to = 2,
			      .ttl = 64,
			      .tcp_flags = 0x10,
			      .sport = 40000,
			      .dport = 80 };
}

struct flow reverse(struct flow flow)
{
	struct flow back = flow;

	back.from = flow.to;
	back.to = flow.from;
	back.sport = flow.dport;
	back.dport = flow.sport;
	return back;
}

__u16 ethertype_of(__u8 family)
{
	return family == 4 ? 0x0800 : 0x86dd;
}

__u32 ip_header_len(__u8 family)
{
	return family == 4 ? 20 : 40;
}

__u16 get16(const __u8 *at)
{
	return at[0] << 8 | at[1];
}

void put16(__u8 *at, __u32 value)
{
	at[0] = value >> 8;
	at[1] = value;
}

static void put32(__u8 *at, __u32 value)
{
	put16(at, value >> 16);
	put16(at + 2, value);
}

__u16 sum16(const __u8 *data, __u32 len, __u32 sum)
{
	for (__u32 i = 0; i < len; i++)
		sum += i % 2 ? data[i] : data[i] << 8;
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return sum;
}

void seal(const __u8 *data, __u32 len, __u8 *check, __u32 sum)
{
	put16(check, 0);
	put16(check, ~sum16(data, len, sum));
}

__u32 encode(const struct program *program, __u8 *to)
{
	__u32 count = 0, len = 12;

	for (; count < 5 && program->insn[count]; count++, len += 4)
		put32(to + len, program->insn[count]);
	for (__u32 i = 0; i < program->words; i++, len += 2) {
		if (program->flags & WIDE) {
			put16(to + len, program->mem[i] >> 16);
			len += 2;
		}
		put16(to + len, program->mem[i]);
	}
	if (program->flags & ROUTE) {
		put16(to + len, program->ports);
		len += 2;
		for (__u32 i = 0; i < program->ports; i++, len += 2)
			put16(to + len, program->route[i]);
	}
	to[0] = 0x10 | count;
	to[1] = program->flags;
	to[2] = program->words;
	to[3] = program->hop_words;
	to[4] = program->hop;
	to[5] = program->sp;
	put16(to + 8, program->app);
	put16(to + 10, program->inner);
	seal(to, len, to + 6, 0);
	return len;
}

__u16 code_address(__u8 code)
{
	assert(code < OPTION_CODES);
	if (code < 8)
		return code;
	if (code < 32)
		return 0x1000 + code - 8;
	if (code < 80)
		return 0x2000 + code - 32;
	return code < 96 ? 0xb000 + code - 80 : 0x3000 + code - 96;
}

__u32 option_room(__u32 count, bool wide)
{
	assert(count);
	return (OPTION_LEN - 6 - count - count % 2) / (count * (wide ? 4 : 2));
}

void encode_option(const struct tcp_tpp *option, __u8 *to)
{
	__u32 count = 0, size = option->flags & WIDE ? 4 : 2;
	const __u32 *value = option->mem;

	memset(to, 0, OPTION_LEN);
	put32(to, 0xfd1c6666);
	to[OPTION_LIMIT] = option->limit | (option->flags & WIDE ? 0x80 : 0) |
			   (option->flags & ECHO ? 0x40 : 0);
	to[OPTION_HOP] = option->hop | (option->flags & DONE ? 0x80 : 0) |
			 (option->flags & FAULT ? 0x40 : 0);
	for (; count < 5 && option->insn[count]; count++)
		while (PUSH(code_address(to[6 + count])) != option->insn[count])
			to[6 + count]++;
	if (!count)
		return;
	to[5 + count] |= 0x80;
	for (__u32 at = 6 + count + count % 2; at + size <= OPTION_LEN;
	     at += size) {
		if (size == 4)
			put16(to + at, *value >> 16);
		put16(to + at + size - 2, *value++);
	}
}

void craft_payload(struct packet *p, __u32 len)
{
	memset(p, 0, offsetof(struct packet, data));
	for (; p->len < len; p->len++)
		p->data[p->len] = p->len * 7 + 3;
}

static __u8 *prepend(struct packet *p, __u32 len)
{
	assert(p->len + len <= PACKET_MAX);
	memmove(p->data + len, p->data, p->len);
	p->len += len;
	return memset(p->data, 0, len);
}

void craft_bytes(struct packet *p, const void *bytes, __u32 len)
{
	memcpy(prepend(p, len), bytes, len);
}

void craft_tpp(struct packet *p, const struct program *program)
{
	__u8 bytes[TPP_MAX_LEN + 2];

	craft_bytes(p, bytes, encode(program, bytes));
}

static __u32 pseudo_sum(const struct packet *p, const struct flow *f)
{
	union tpp_addr src = host_addr(f->family, f->from);
	union tpp_addr dst = host_addr(f->family, f->to);

	/* The ffff of a mapped address adds nothing. */
	return sum16(src.byte, 16, sum16(dst.byte, 16, f->proto + p->len));
}

void craft_tcp(struct packet *p, const struct flow *f, __u32 options_len)
{
	__u8 *h = prepend(p, 20);

	put16(h, f->sport);
	put16(h + 2, f->dport);
	put32(h + 4, 0x01020304 + f->sent);
	h[12] = (20 + options_len) / 4 << 4;
	h[13] = f->tcp_flags;
	put16(h + 14, 512);
	seal(h, p->len, h + 16, pseudo_sum(p, f));
}

void craft_udp(struct packet *p, const struct flow *f)
{
	__u8 *h = prepend(p, 8);

	put16(h, f->sport);
	put16(h + 2, f->dport);
	put16(h + 4, p->len + p->unseen);
	if (!f->no_checksum)
		seal(h, p->len, h + 6, pseudo_sum(p, f));
}

void craft_icmp(struct packet *p, const struct flow *f, __u8 type, __u8 code,
		__u32 data)
{
	__u8 *h = prepend(p, 8);

	h[0] = type;
	h[1] = code;
	put32(h + 4, data);
	seal(h, p->len, h + 2, f->family == 6 ? pseudo_sum(p, f) : 0);
}

void craft_ip(struct packet *p, const struct flow *f)
{
	union tpp_addr src = host_addr(f->family, f->from);
	union tpp_addr dst = host_addr(f->family, f->to);
	__u32 payload = p->len + p->unseen;
	__u8 *h = prepend(p, ip_header_len(f->family));

	if (f->family == 6) {
		put32(h, 6 << 28 | f->tos << 20 | f->id);
		put16(h + 4, payload);
		h[6] = f->proto;
		h[7] = f->ttl;
		memcpy(h + 8, src.byte, 16);
		memcpy(h + 24, dst.byte, 16);
		return;
	}
	h[0] = 0x45;
	h[1] = f->tos;
	put16(h + 2, 20 + payload);
	put16(h + 4, f->id);
	put16(h + 6, f->frag);
	h[8] = f->ttl;
	h[9] = f->proto;
	memcpy(h + 12, src.byte + 12, 4);
	memcpy(h + 16, dst.byte + 12, 4);
	seal(h, 20, h + 10, 0);
}

void craft_ethernet(struct packet *p, const struct flow *f, __u16 ethertype)
{
	__u8 *h = prepend(p, 14);

	h[0] = h[6] = 2;
	h[5] = f->to;
	h[11] = f->from;
	put16(h + 12, ethertype);
}

void craft_headers(struct packet *p, const struct flow *f)
{
	if (f->proto == 6)
		craft_tcp(p, f, 0);
	else if (f->proto == 17)
		craft_udp(p, f);
	craft_ip(p, f);
	craft_ethernet(p, f, ethertype_of(f->family));
}

void craft_cut(struct packet *p, __u32 len)
{
	p->len -= len;
	memmove(p->data, p->data + len, p->len);
}

void craft_vlan(struct packet *p, __u16 type, __u16 id)
{
	prepend(p, 4);
	memmove(p->data, p->data + 4, 12);
	put16(p->data + 12, type);
	put16(p->data + 14, id);
}

void craft_wrap(struct packet *p, const struct flow *outer,
		const struct program *program)
{
	struct program piggyback = *program;
	struct flow udp = *outer;

	piggyback.inner = get16(p->data + 12);
	craft_cut(p, 14);
	craft_tpp(p, &piggyback);
	udp.proto = 17;
	udp.dport = 0x6666;
	if (outer->family)
		craft_headers(p, &udp);
	else
		craft_ethernet(p, outer, 0x6666);
}

void craft_ipv6_option(struct packet *p, const struct program *program)
{
	struct program piggyback = *program;
	__u8 header[TPP_MAX_LEN + 16] = { p->data[20], 0, 0x3e };
	__u32 len;

	piggyback.inner = 0x86dd;
	len = encode(&piggyback, header + 4);
	header[3] = len;
	len = (4 + len + 7) / 8 * 8;
	header[1] = len / 8 - 1;
	prepend(p, len);
	memmove(p->data, p->data + len, 54);
	memcpy(p->data + 54, header, len);
	put16(p->data + 18, get16(p->data + 18) + len);
	p->data[20] = 0;
}

void craft_plain(struct packet *p, const struct flow *f, __u32 payload)
{
	craft_payload(p, payload);
	craft_headers(p, f);
}

__u32 craft_segment(struct packet *p, const struct segment *s)
{
	static const __u8 stamps[] = { 1, 1, 8, 10, 0, 0, 3, 9, 0, 0, 7, 5 };
	__u32 place = (s->stamps ? sizeof(stamps) : 0) + s->other_len;
	__u32 len = place + (s->padded || s->option ? OPTION_LEN : 0);
	__u8 *options;

	len = (len + 3) / 4 * 4;
	assert(len <= 40);
	craft_payload(p, s->payload);
	options = prepend(p, len);
	if (s->stamps)
		memcpy(options, stamps, sizeof(stamps));
	if (s->other_len)
		memcpy(options + place - s->other_len, s->other, s->other_len);
	if (s->option)
		encode_option(s->option, options + place);
	else if (s->padded)
		memset(options + place, 1, OPTION_LEN);
	craft_tcp(p, &s->flow, len);
	if (s->partial) {
		put16(p->data + 16, pseudo_sum(p, &s->flow));
		p->checksum = CHECKSUM_PARTIAL;
	}
	craft_ip(p, &s->flow);
	craft_ethernet(p, &s->flow, ethertype_of(s->flow.family));
	p->has_socket = true;
	p->reach = WITHIN_REACH;
	return 14 + ip_header_len(s->flow.family) + 20 + place;
}

__u32 craft_carried(struct packet *p, enum carrier carrier,
		    const struct program *program)
{
	static const __u8 families[CARRIERS] = { 4, 6, 0, 4, 6, 0 };
	__u8 family = families[carrier];
	struct flow inner = flow_of(family ? family : 4, 6);
	struct flow outer = flow_of(family, 17);

	outer.dport = 0x6666;
	if (carrier >= PIGGYBACK_4) {
		craft_plain(p, &inner, 33);
		craft_wrap(p, &outer, program);
	} else {
		craft_payload(p, 33);
		craft_tpp(p, program);
		if (family)
			craft_headers(p, &outer);
		else
			craft_ethernet(p, &outer, 0x6666);
	}
	return family ? 14 + ip_header_len(family) + 8 : 14;
}
