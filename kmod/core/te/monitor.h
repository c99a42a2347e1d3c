/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Algorithm 1 of the P4TE paper: events of an output port's queue and load. */
#ifndef TPP_CORE_MONITOR_H
#define TPP_CORE_MONITOR_H

#include "../tcpu/backlog.h"
#include "../tcpu/colour.h"
#include "../base/env.h"
#include "../base/record.h"

#define TPP_EVENT_WORDS 5
#define TPP_EVENT_LEN (TPP_HDR_LEN + 2 * TPP_EVENT_WORDS * TPP_INSN_LEN)

TPP_INLINE void tpp_event_word(struct tpp_work *w, int i, __u16 addr,
			       __u32 value)
{
	w->side.word[TPP_HDR_LEN / 4 + i] =
		tpp_hton32(TPP_INSN(TPP_OP_PUSH, 0, 0, addr));
	w->side.word[TPP_HDR_LEN / 4 + TPP_EVENT_WORDS + i] = tpp_hton32(value);
}

/* An event is the result that a program would have brought back from the port. */
TPP_FUNC int tpp_report_event(tpp_ctx_t *c, struct tpp_work *w,
			      const struct tpp_port *port, __u32 kind)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	if (TPP_UNSET(w) || TPP_UNSET(port) || !sw || !sw->listening)
		return 0;
	tpp_record_describe(&w->side.rec, &w->pkt, port->ifindex, kind);
	w->side.rec.time = w->now;
	w->side.rec.tag = 0;
	w->side.rec.tpp_len = TPP_EVENT_LEN;
	w->side.hdr = (struct tpp_hdr){
		.ver_count = TPP_WIRE_VERSION << 4 | TPP_EVENT_WORDS,
		.flags = TPP_F_WIDE,
		.mem_words = TPP_EVENT_WORDS,
		.hop_words = TPP_EVENT_WORDS,
		.hop = 1,
		.sp = TPP_EVENT_WORDS,
	};
	tpp_event_word(w, 0, TPP_SWITCH_BASE + TPP_SWITCH_ID, sw->id);
	tpp_event_word(w, 1, TPP_META_BASE + TPP_META_OUT_PORT, port->number);
	tpp_event_word(w, 2, TPP_QUEUE_BASE + TPP_QUEUE_BYTES, port->te.queue);
	tpp_event_word(w, 3, TPP_LINK_BASE + TPP_LINK_QUEUE_GROUP,
		       tpp_queue_group(&port->te));
	tpp_event_word(w, 4, TPP_LINK_BASE + TPP_LINK_COLOUR, port->te.colour);
	w->side.hdr.check = (TPP_FORCE __be16)(__u16)~tpp_fold(
		tpp_sum(w->side.word, TPP_EVENT_LEN));
	if (tpp_env_report(c, &w->side.rec, TPP_RECORD_SIZE(TPP_EVENT_LEN)))
		return tpp_counted(w, RESULTS_LOST, 0);
	return tpp_counted(w, REPORTED, 0);
}

/*
 * Meters `bytes` that are about to join the port's queue, or with none only looks
 * at it: the paper's idle port would keep its last, bad marks for ever.
 */
TPP_FUNC int tpp_monitor(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
			 __u32 bytes)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_port *port = tpp_env_port_at(c, slot);
	__u32 queue, colour, kind = 0;
	struct tpp_port_te *te;
	__s64 backlog;

	if (TPP_UNSET(w) || !sw || !port)
		return 0;
	te = tpp_port_te(sw, port);
	tpp_bucket_take(te, TPP_BUCKET_COMMITTED, bytes, w->now);
	tpp_bucket_take(te, TPP_BUCKET_PEAK, bytes, w->now);
	colour = tpp_colour_now(te, w->now);
	if (colour > te->colour)
		kind = tpp_counted(w, LOAD_UP, TPP_RECORD_LOAD_UP);
	else if (colour < te->colour)
		kind = tpp_counted(w, LOAD_DOWN, TPP_RECORD_LOAD_DOWN);
	if (kind) {
		te->colour = colour;
		tpp_report_event(c, w, port, kind);
	}
	backlog = tpp_backlog(c, w, slot, TPP_ALL_QUEUES);
	if (backlog < 0)
		return 0;
	queue = backlog;
	if (queue >= (__u64)te->queue + te->delta)
		kind = tpp_counted(w, QUEUE_UP, TPP_RECORD_QUEUE_UP);
	else if ((__u64)queue + te->delta <= te->queue)
		kind = tpp_counted(w, QUEUE_DOWN, TPP_RECORD_QUEUE_DOWN);
	else
		return 0;
	te->queue = queue;
	return tpp_report_event(c, w, port, kind);
}

#endif /* TPP_CORE_MONITOR_H */
