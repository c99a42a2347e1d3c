// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Writes and reads the messages that stream.h lays out. */
#include <errno.h>
#include <sys/random.h>

#include "stream.h"

#define MAGIC "TPPC"
#define MAGIC_LEN 4
#define CHUNK 8
#define CHUNKS (SKETCH_SIDES * SKETCH_BYTES / CHUNK)

uint64_t stream_random_id(void)
{
	uint64_t id;

	if (getrandom(&id, sizeof(id), 0) != sizeof(id))
		id = wall_clock();
	return id >> 2;
}

static void put_name(uint8_t **at, const char *name)
{
	put_uint(at, strlen(name), 1);
	put_bytes(at, name, strlen(name));
}

static void get_name(struct reader *in, char *name, size_t size)
{
	size_t len = get_uint(in, 1);
	const uint8_t *text = get_span(in, len);

	history_set_name(name, size, text, text ? len : 0);
}

/* Stores keep signed numbers. */
static uint64_t get_int63(struct reader *in)
{
	uint64_t value = get_uint(in, 8);

	in->overrun |= value >= INT64_MAX;
	return value;
}

void stream_put_header(uint8_t **at, const struct sender *sender)
{
	put_bytes(at, MAGIC, MAGIC_LEN);
	put_uint(at, sender->notes ? STREAM_NOTES_VERSION : STREAM_VERSION, 1);
	put_uint(at, sender->session, 8);
	put_uint(at, sender->offered, 8);
	put_uint(at, sender->missed, 8);
	put_name(at, sender->name);
}

int stream_get_header(struct reader *in, struct sender *sender,
		      struct tpp_error *err)
{
	const uint8_t *magic = get_span(in, MAGIC_LEN);
	unsigned int version = get_uint(in, 1);

	if (!magic || memcmp(magic, MAGIC, MAGIC_LEN) != 0)
		return tpp_fail(err, -EBADMSG, "it does not come from tppd");
	sender->notes = version == STREAM_NOTES_VERSION;
	if (version != STREAM_VERSION && !sender->notes)
		return tpp_fail(
			err, -EBADMSG,
			"it has version %u, and this collector reads up to %d; upgrade collectors first",
			version, STREAM_NOTES_VERSION);
	sender->session = get_int63(in);
	sender->offered = get_int63(in);
	sender->missed = get_int63(in);
	get_name(in, sender->name, sizeof(sender->name));
	return in->overrun ? tpp_fail(err, -EBADMSG, "its header is damaged") :
			     0;
}

void stream_put_history(uint8_t **at, const struct history *history)
{
	const struct tpp_record *record = &history->record;
	size_t kept = history_kept_len(history);

	put_uint(at, STREAM_HISTORY, 1);
	put_uint(at, record->time, 8);
	put_bytes(at, record->src, sizeof(record->src));
	put_bytes(at, record->dst, sizeof(record->dst));
	put_uint(at, record->length, 4);
	put_uint(at, record->sport, 2);
	put_uint(at, record->dport, 2);
	put_uint(at, record->segments, 2);
	put_uint(at, record->tag, 2);
	put_uint(at, record->kind, 1);
	put_uint(at, record->proto, 1);
	put_uint(at, record->carrier, 1);
	put_uint(at, record->tos, 1);
	put_uint(at, record->tpp_len, 2);
	put_uint(at, kept, 2);
	put_bytes(at, history->tpp, kept);
	if (!history_dropped(history))
		return;
	put_uint(at, history->drop.switch_id, 4);
	put_uint(at, history->drop.in_port, 2);
	put_uint(at, history->drop.out_port, 2);
	put_name(at, history->drop.reason);
}

int stream_get_history(struct reader *in, struct history *history)
{
	struct tpp_record *record = &history->record;
	struct tpp_drop *drop = &history->drop;
	const uint8_t *tpp;
	size_t len, kept;

	*record = (struct tpp_record){ .time = get_int63(in) };
	get_bytes(in, record->src, sizeof(record->src));
	get_bytes(in, record->dst, sizeof(record->dst));
	record->length = get_uint(in, 4);
	record->sport = get_uint(in, 2);
	record->dport = get_uint(in, 2);
	record->segments = get_uint(in, 2);
	record->tag = get_uint(in, 2);
	record->kind = get_uint(in, 1);
	record->proto = get_uint(in, 1);
	record->carrier = get_uint(in, 1);
	record->tos = get_uint(in, 1);
	len = get_uint(in, 2);
	kept = get_uint(in, 2);
	tpp = get_span(in, kept);
	memset(drop, 0, sizeof(*drop));
	if (history_dropped(history)) {
		drop->switch_id = get_uint(in, 4);
		drop->in_port = get_uint(in, 2);
		drop->out_port = get_uint(in, 2);
		get_name(in, drop->reason, sizeof(drop->reason));
	} else if (record->kind != TPP_RECORD_RECEIVED) {
		return -EBADMSG;
	}
	history->alert[0] = '\0';
	history->alert_switch = HISTORY_UNKNOWN;
	if (!tpp || in->overrun || history_set_tpp(history, tpp, kept, len))
		return -EBADMSG;
	return history_decode(history);
}

void stream_put_sketch(uint8_t **at, const struct sketch *sketch)
{
	static const uint8_t zeros[CHUNK];
	const uint8_t *bits = (const uint8_t *)sketch->bits;
	uint32_t present = 0;

	for (size_t i = 0; i < CHUNKS; i++)
		if (memcmp(bits + i * CHUNK, zeros, CHUNK) != 0)
			present |= 1U << i;
	put_uint(at, STREAM_SKETCH, 1);
	put_uint(at, sketch->start, 8);
	put_uint(at, sketch->end, 8);
	put_uint(at, sketch->switch_id, 4);
	put_uint(at, sketch->port, 4);
	put_uint(at, present, 4);
	for (size_t i = 0; i < CHUNKS; i++)
		if (present >> i & 1)
			put_bytes(at, bits + i * CHUNK, CHUNK);
}

int stream_get_sketch(struct reader *in, struct sketch *sketch)
{
	uint8_t *bits = (uint8_t *)sketch->bits;
	uint32_t present;

	*sketch = (struct sketch){ .start = get_int63(in) };
	sketch->end = get_int63(in);
	sketch->switch_id = get_uint(in, 4);
	sketch->port = get_uint(in, 4);
	present = get_uint(in, 4);
	for (size_t i = 0; i < CHUNKS; i++)
		if (present >> i & 1)
			get_bytes(in, bits + i * CHUNK, CHUNK);
	return in->overrun || sketch->end <= sketch->start ? -EBADMSG : 0;
}
