// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Reads pcap and pcapng. libpcap would refuse a file whose interfaces differ in
 * link type or snapshot length, as merged captures of several boxes do.
 */
#include <byteswap.h>
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "capture.h"
#include "cli/cli.h"
#include "pcapng.h"

#define PCAP_MICROS 0xa1b2c3d4
#define PCAP_NANOS 0xa1b23c4d
#define PCAP_PATCHED 0xa1b2cd34 /* Kuznetzov's, with longer headers */
#define MAX_TITLE 4096
#define MAX_BLOCK (16 << 20)
#define MAX_INTERFACES 4096

struct interface {
	uint32_t link_type;
	uint64_t ticks; /* a second */
	uint64_t offset; /* seconds to add */
};

struct capture {
	FILE *file;
	bool is_unpacked; /* `file` is ours, and reads the caller's */
	struct tpp_error *err;
	frame_fn fn;
	void *arg;
	uint64_t frames;
	bool swapped;
	uint8_t *block; /* MAX_BLOCK, of which only what is used takes memory */
	size_t interface_count;
	struct interface interfaces[MAX_INTERFACES];
};

static uint32_t word_at(const struct capture *c, size_t offset)
{
	uint32_t word;

	memcpy(&word, c->block + offset, sizeof(word));
	return c->swapped ? bswap_32(word) : word;
}

static uint16_t half_at(const struct capture *c, size_t offset)
{
	uint16_t half;

	memcpy(&half, c->block + offset, sizeof(half));
	return c->swapped ? bswap_16(half) : half;
}

static int damaged(const struct capture *c, const char *how)
{
	return tpp_fail(c->err, -EBADMSG, "the capture is %s after packet %llu",
			how, (unsigned long long)c->frames);
}

/* Extends the block from `have` bytes to `want`. */
static int fill(struct capture *c, size_t have, size_t want)
{
	if (want < have || want > MAX_BLOCK)
		return damaged(c, "damaged");
	if (fread(c->block + have, 1, want - have, c->file) == want - have)
		return 0;
	if (ferror(c->file) && !c->is_unpacked)
		return tpp_fail(c->err, -EIO, "%m");
	return damaged(c, "cut short");
}

static bool has_more(struct capture *c)
{
	return ungetc(getc(c->file), c->file) != EOF || ferror(c->file);
}

static int give(struct capture *c, const struct interface *interface,
		uint64_t ticks, size_t offset, size_t len)
{
	uint64_t rate = MAX(interface->ticks, 1);
	double fraction = (double)(ticks % rate) / (double)rate;
	struct frame frame = {
		.time = (ticks / rate + interface->offset) * NS_PER_S +
			llround(fraction * NS_PER_S),
		.link_type = interface->link_type,
		.bytes = c->block + offset,
		.len = len,
	};

	c->frames++;
	return c->fn(&frame, c->arg);
}

static int read_pcap(struct capture *c)
{
	struct interface only = { .ticks = word_at(c, 0) == PCAP_NANOS ?
						   NS_PER_S :
						   1000000 };
	size_t header = word_at(c, 0) == PCAP_PATCHED ? 24 : 16;
	int ret = fill(c, 4, 24);

	/* The high bits tell of a frame check sequence. */
	only.link_type = word_at(c, 20) & 0xffff;
	while (!ret && has_more(c)) {
		ret = fill(c, 0, header);
		if (!ret)
			ret = fill(c, header, header + (size_t)word_at(c, 8));
		if (!ret)
			ret = give(c, &only,
				   word_at(c, 0) * only.ticks + word_at(c, 4),
				   header, word_at(c, 8));
	}
	return ret;
}

/* The option holds a power of ten, or with its top bit set, of two. */
static uint64_t resolution(uint8_t option)
{
	uint64_t ticks = 1;

	if (option & 0x80)
		return 1ULL << (option & 63);
	for (int i = 0; i < MIN(option, 19); i++)
		ticks *= 10;
	return ticks;
}

static int add_interface(struct capture *c, size_t end)
{
	struct interface interface = { half_at(c, 8), 1000000, 0 };

	if (end < 16 || c->interface_count == MAX_INTERFACES)
		return damaged(c, "damaged");
	for (size_t at = 16; at + 8 <= end;
	     at += 4 + roundup(half_at(c, at + 2), 4)) {
		if (half_at(c, at) == PCAPNG_OPTION_RESOLUTION)
			interface.ticks = resolution(c->block[at + 4]);
		if (half_at(c, at) != PCAPNG_OPTION_OFFSET || at + 12 > end)
			continue;
		memcpy(&interface.offset, c->block + at + 4,
		       sizeof(interface.offset));
		if (c->swapped)
			interface.offset = bswap_64(interface.offset);
	}
	c->interfaces[c->interface_count++] = interface;
	return 0;
}

static int take_packet(struct capture *c, uint32_t interface, size_t end)
{
	if (end < 28 || interface >= c->interface_count ||
	    word_at(c, 20) > end - 28)
		return damaged(c, "damaged");
	return give(c, &c->interfaces[interface],
		    (uint64_t)word_at(c, 12) << 32 | word_at(c, 16), 28,
		    word_at(c, 20));
}

/* `end` is where the block's closing length begins. */
static int take_block(struct capture *c, size_t end)
{
	switch (word_at(c, 0)) {
	case PCAPNG_SECTION:
		c->interface_count = 0;
		return 0;
	case PCAPNG_INTERFACE:
		return add_interface(c, end);
	case PCAPNG_SIMPLE_PACKET:
		if (end < 12 || !c->interface_count)
			return damaged(c, "damaged");
		return give(c, c->interfaces, 0, 12,
			    MIN(word_at(c, 8), end - 12));
	case PCAPNG_OLD_PACKET:
		return take_packet(c, half_at(c, 8), end);
	case PCAPNG_PACKET:
		return take_packet(c, word_at(c, 8), end);
	default:
		return 0;
	}
}

/* Its first `have` bytes have been read. */
static int read_block(struct capture *c, size_t have)
{
	int ret = fill(c, have, 12);
	size_t len;

	if (ret)
		return ret;
	if (word_at(c, 0) == PCAPNG_SECTION &&
	    word_at(c, 8) != PCAPNG_BYTE_ORDER)
		c->swapped = !c->swapped;
	len = word_at(c, 4);
	ret = fill(c, 12, len);
	if (ret)
		return ret;
	if (word_at(c, len - 4) != len)
		return damaged(c, "damaged");
	return take_block(c, len - 4);
}

static bool is_pcap(uint32_t magic)
{
	return magic == PCAP_MICROS || magic == PCAP_NANOS ||
	       magic == PCAP_PATCHED;
}

static bool is_known(const struct capture *c)
{
	return is_pcap(word_at(c, 0)) || is_pcap(bswap_32(word_at(c, 0))) ||
	       word_at(c, 0) == PCAPNG_SECTION;
}

/* Passes over text, such as tcpdump's greeting or ssh's banner in the same pipe. */
static int find_start(struct capture *c)
{
	int ret = fill(c, 0, 4);

	if (!ret && c->block[0] == 0x1f && c->block[1] == 0x8b) {
		c->file = unpack_open(c->file, c->block);
		c->is_unpacked = true;
		ret = fill(c, 0, 4);
	}
	for (int i = 0; !ret && !is_known(c) && i < MAX_TITLE &&
			(c->block[0] >= ' ' || isspace(c->block[0]));
	     i++) {
		memmove(c->block, c->block + 1, 3);
		ret = fill(c, 3, 4);
	}
	if (ret == -EIO || (!ret && is_known(c)))
		return ret;
	return tpp_fail(
		c->err, -EINVAL,
		"this is neither pcap nor pcapng, plain or gzipped; `editcap -F pcapng` converts most others");
}

static int read_any(struct capture *c)
{
	int ret = find_start(c);

	if (ret)
		return ret;
	c->swapped = is_pcap(bswap_32(word_at(c, 0)));
	if (is_pcap(word_at(c, 0)))
		return read_pcap(c);
	ret = read_block(c, 4);
	while (!ret && has_more(c))
		ret = read_block(c, 0);
	return ret;
}

int capture_read(FILE *file, frame_fn fn, void *arg, struct tpp_error *err)
{
	struct capture c = { .file = file, .err = err, .fn = fn, .arg = arg };
	int ret;

	c.block = cli_alloc(1, MAX_BLOCK);
	ret = read_any(&c);
	if (c.is_unpacked)
		fclose(c.file);
	free(c.block);
	return ret;
}
