// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the wire format, and keeps its checksum. */
#include <errno.h>
#include <string.h>

#include "base/private.h"
#include "view.h"

static int truncated(size_t len, size_t need, struct tpp_error *err)
{
	return tpp_fail(err, -EBADMSG,
			"the TPP is cut short: it has %zu bytes and needs %zu",
			len, need);
}

static int read_header(struct view *view, const uint8_t *bytes, size_t len,
		       struct tpp_error *err)
{
	struct tpp_hdr hdr;

	if (len < TPP_HDR_LEN)
		return truncated(len, TPP_HDR_LEN, err);
	memcpy(&hdr, bytes, sizeof(hdr));
	if (TPP_HDR_VERSION(&hdr) != TPP_WIRE_VERSION)
		return tpp_fail(
			err, -EBADMSG,
			"the TPP has version %d, not %d; check that the bytes start at its header",
			TPP_HDR_VERSION(&hdr), TPP_WIRE_VERSION);
	if (TPP_HDR_COUNT(&hdr) > TPP_MAX_INSNS)
		return tpp_fail(err, -EBADMSG,
				"the TPP has %d instructions; the most is %d",
				TPP_HDR_COUNT(&hdr), TPP_MAX_INSNS);
	*view = (struct view){
		.len = TPP_HDR_ROUTE_OFF(&hdr),
		.app = get16(bytes + offsetof(struct tpp_hdr, app)),
		.count = TPP_HDR_COUNT(&hdr),
		.flags = hdr.flags,
		.mem_words = hdr.mem_words,
		.hop_words = hdr.hop_words,
		.hop = hdr.hop,
		.sp = hdr.sp,
		.version = TPP_WIRE_VERSION,
	};
	if (len < view->len)
		return truncated(len, view->len, err);
	view->memory = bytes + TPP_HDR_MEM_OFF(&hdr);
	return 0;
}

static int read_route(struct view *view, const uint8_t *bytes, size_t len,
		      struct tpp_error *err)
{
	unsigned int ports;

	if (len < view->len + 2U)
		return truncated(len, view->len + 2U, err);
	ports = get16(bytes + view->len);
	if (ports > TPP_MAX_ROUTE)
		return tpp_fail(err, -EBADMSG,
				"the TPP's route has %u ports; the most is %d",
				ports, TPP_MAX_ROUTE);
	view->len += 2 + 2 * ports;
	return len < view->len ? truncated(len, view->len, err) : 0;
}

/* What no switch would run as version 2 stays the empty TPP that it lies in. */
static void read_version_2(struct view *view, const uint8_t *bytes)
{
	const uint8_t *more = bytes + TPP_HDR_LEN;

	if (!tpp_is_v2(bytes) || !tpp_uses_only(bytes, TPP_V2_OPS))
		return;
	view->version = TPP_WIRE_VERSION_2;
	view->count = tpp_insn_count(bytes);
	view->sp = 0;
	view->ran = more[offsetof(struct tpp_hdr2, ran)];
	view->chosen = more[offsetof(struct tpp_hdr2, chosen)];
	view->mem_words -= TPP_MAX_WORDS -
			   most_words(view->version, view->count, view->flags);
	view->memory = more + TPP_HDR2_LEN + (size_t)view->count * TPP_INSN_LEN;
	for (unsigned int i = 0; i < view->count; i++)
		view->insns[i] = tpp_insn_of(bytes, i);
}

uint8_t *tpp_view_write_head(const struct view *view, uint16_t inner,
			     uint8_t *out)
{
	bool v2 = view->version == TPP_WIRE_VERSION_2;

	*out++ = TPP_WIRE_VERSION << 4 | (v2 ? 0 : view->count);
	*out++ = view->flags;
	*out++ = view->mem_words + TPP_MAX_WORDS -
		 most_words(view->version, view->count, view->flags);
	*out++ = view->hop_words;
	*out++ = view->hop;
	*out++ = v2 ? TPP_WIRE_VERSION_2 << 4 | view->count : view->sp;
	out = put16(put16(put16(out, 0), view->app), inner);
	if (v2) {
		out = put16(out, TPP_HDR2_MAGIC);
		*out++ = view->ran;
		*out++ = view->chosen;
	}
	for (unsigned int i = 0; i < view->count; i++)
		out = put32(out, view->insns[i]);
	return out;
}

int tpp_view_read(struct view *view, const void *tpp, size_t len,
		  struct tpp_error *err)
{
	const uint8_t *bytes = tpp;
	int ret = read_header(view, bytes, len, err);

	if (ret)
		return ret;
	for (size_t i = 0; i < view->count; i++) {
		uint32_t insn = get32(bytes + TPP_HDR_LEN + i * TPP_INSN_LEN);
		unsigned int op = TPP_INSN_OP(insn);

		if (op < TPP_OP_LOAD || op > TPP_OP_CEXEC)
			return tpp_fail(
				err, -EBADMSG,
				"instruction %zu has opcode %u; opcodes go from %d to %d",
				i + 1, op, TPP_OP_LOAD, TPP_OP_CEXEC);
		view->insns[i] = insn;
	}
	read_version_2(view, bytes);
	return view->flags & TPP_F_ROUTE ? read_route(view, bytes, len, err) :
					   0;
}

static uint16_t sum(const uint8_t *bytes, size_t len)
{
	uint32_t total = 0;

	for (size_t i = 0; i + 1 < len; i += 2)
		total += get16(bytes + i);
	total = (total & 0xffff) + (total >> 16);
	return total + (total >> 16);
}

int tpp_view_verify(const struct view *view, const void *tpp,
		    struct tpp_error *err)
{
	uint16_t total = sum(tpp, view->len);

	if (total != 0xffff)
		return tpp_fail(
			err, -EBADMSG,
			"the TPP's checksum is wrong: it sums to 0x%04x, not 0xffff, so its bytes were changed",
			total);
	return 0;
}

int tpp_view_read_whole(struct view *view, const void *tpp, size_t len,
			struct tpp_error *err)
{
	int ret = tpp_view_read(view, tpp, len, err);

	if (ret)
		return ret;
	if (len > view->len)
		return tpp_fail(
			err, -EBADMSG,
			"the TPP ends after %u of these %zu bytes; leave out the rest",
			view->len, len);
	return tpp_view_verify(view, tpp, err);
}

unsigned int tpp_program_version(const void *tpp, size_t len)
{
	struct view view;

	return tpp_view_read(&view, tpp, len, NULL) ? 0 : view.version;
}

int tpp_program_measure(const void *tpp, size_t len, size_t *tpp_len,
			struct tpp_error *err)
{
	struct view view;
	int ret = tpp_view_read(&view, tpp, len, err);

	if (!ret)
		ret = tpp_view_verify(&view, tpp, err);
	if (!ret)
		*tpp_len = view.len;
	return ret;
}

void tpp_program_seal(struct tpp_program *program)
{
	uint8_t *check = program->bytes + offsetof(struct tpp_hdr, check);

	put16(check, 0);
	put16(check, ~sum(program->bytes, program->len));
}
