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
