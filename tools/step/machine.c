// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A datapath of one made-up switch, whose packet is a bare TPP. The core decides
 * what each instruction does, who may do it, and how a value fits a word. This
 * file supplies the values, and watches.
 */
#include <string.h>

#include "core/base/work.h"
#include "step.h"

#define SWITCH_ID (TPP_SWITCH_BASE + TPP_SWITCH_ID)
#define OUTPUT_PORT (TPP_META_BASE + TPP_META_OUT_PORT)
#define USUAL_INPUT 1
#define USUAL_OUTPUT 2

typedef struct machine {
	uint8_t *packet;
	size_t len;
	const struct made_up_switch *made_up;
	struct run *run;
	struct tpp_switch sw;
	struct tpp_port port;
	struct tpp_app app;
	struct tpp_work work;
	struct tpp_work before; /* the instruction under way */
	struct step seen; /* of that */
} tpp_ctx_t;

static int note_step(struct machine *m, unsigned int i, int outcome);
#define tpp_stepped note_step

#include "core/tcpu/interpreter.h"

TPP_INLINE __u32 tpp_pkt_len(tpp_ctx_t *c)
{
	return c->len;
}

TPP_INLINE int tpp_pkt_load(tpp_ctx_t *c, __u32 off, void *to, __u32 len)
{
	if (off + len > c->len)
		return -EFAULT;
	memcpy(to, c->packet + off, len);
	return 0;
}

TPP_INLINE const void *tpp_pkt_peek(tpp_ctx_t *c, __u32 off, void *buf,
				    __u32 len)
{
	return tpp_pkt_load(c, off, buf, len) ? NULL : buf;
}

TPP_INLINE int tpp_pkt_store(tpp_ctx_t *c, __u32 off, const void *from,
			     __u32 len)
{
	memcpy(c->packet + off, from, len);
	return 0;
}

TPP_INLINE __u32 tpp_pkt_tc_index(tpp_ctx_t *c)
{
	(void)c;
	return 0;
}

TPP_INLINE void tpp_pkt_set_tc_index(tpp_ctx_t *c, __u32 index)
{
	(void)c;
	(void)index;
}

TPP_INLINE struct tpp_switch *tpp_env_switch(tpp_ctx_t *c)
{
	return &c->sw;
}

TPP_INLINE struct tpp_port *tpp_env_port_at(tpp_ctx_t *c, __u32 slot)
{
	(void)slot;
	return &c->port;
}

TPP_INLINE const struct tpp_app *tpp_env_app(tpp_ctx_t *c, __u32 id)
{
	(void)id;
	return &c->app;
}

TPP_INLINE bool tpp_env_lock(__u32 *lock)
{
	*lock = 1;
	return true;
}

TPP_INLINE void tpp_env_unlock(__u32 *lock)
{
	*lock = 0;
}

static bool is_register(__u32 addr)
{
	return tpp_port_reg(addr) >= 0 || tpp_stage_reg(addr) >= 0;
}

static __u32 *register_at(struct machine *m, __u32 addr)
{
	if (tpp_port_reg(addr) >= 0)
		return &m->port.regs[tpp_port_reg(addr)];
	return &m->sw.regs[tpp_stage_reg(addr)];
}

/* What the description gives, else `usual`. */
static __s64 given(const struct machine *m, __u32 addr, __s64 usual)
{
	const struct made_up_value *found = made_up_find(m->made_up, addr);

	if (!found)
		return usual;
	return found->absent ? TPP_ABSENT : (__s64)found->value;
}

/* What a switch would work out from the rest of its description. */
static __s64 derived(const struct machine *m, __u32 addr)
{
	__s64 capacity = given(m, TPP_LINK_BASE + TPP_LINK_CAPACITY, 0);
	__s64 bytes = given(m, TPP_QUEUE_BASE + TPP_QUEUE_BYTES, TPP_ABSENT);
	__s64 rate = given(m, TPP_LINK_BASE + TPP_LINK_TX_RATE, TPP_ABSENT);

	switch (addr) {
	case SWITCH_ID:
		return m->sw.id;
	case TPP_SWITCH_BASE + TPP_SWITCH_VENDOR:
		return TPP_VENDOR_ID;
	case TPP_META_BASE + TPP_META_IN_PORT:
		return USUAL_INPUT;
	case TPP_META_BASE + TPP_META_HOP:
		return m->work.tpp.hdr.hop;
	case TPP_META_BASE + TPP_META_APP:
		return tpp_ntoh16(m->work.tpp.hdr.app);
	case TPP_LINK_BASE + TPP_LINK_ID:
		return (__s64)m->sw.id << 16 | m->port.number;
	case TPP_QUEUE_BASE + TPP_QUEUE_DELAY:
		return capacity > 0 && bytes >= 0 ?
			       (__s64)tpp_delay_us(bytes, capacity) :
			       TPP_ABSENT;
	case TPP_LINK_BASE + TPP_LINK_SPARE:
		return capacity > 0 && rate >= 0 ? tpp_max(capacity - rate, 0) :
						   TPP_ABSENT;
	default:
		return TPP_ABSENT;
	}
}

static __s64 word_of(struct machine *m, __u32 addr)
{
	enum tpp_unit unit = tpp_map_unit(addr);
	__s64 value;

	if (is_register(addr))
		return tpp_register(m, &m->work, addr, TPP_ABSENT);
	value = addr == OUTPUT_PORT ? m->port.number :
				      given(m, addr, derived(m, addr));
	if (value == TPP_ABSENT)
		return TPP_ABSENT;
	if (unit == TPP_UNIT_LINK)
		return tpp_link_word(&m->work, value >> 16, value & 0xffff);
	return tpp_encode(&m->work, (int)unit, value);
}

TPP_INLINE __s64 tpp_read(tpp_ctx_t *c, struct tpp_work *w, __u32 addr)
{
	__s64 word = word_of(c, addr);

	(void)w;
	c->seen.has_read = word != TPP_ABSENT;
	c->seen.read = word;
	return word;
}

/* A made-up switch has every port, and all with the same values. */
TPP_FUNC int tpp_write(tpp_ctx_t *c, struct tpp_work *w, __u32 addr,
		       __u32 value)
{
	if (addr == OUTPUT_PORT && (!value || value > UINT16_MAX))
		return false;
	if (addr == OUTPUT_PORT)
		c->port.number = value;
	else if (is_register(addr))
		tpp_register(c, w, addr, value);
	c->seen.has_written = true;
	c->seen.written = value;
	return true;
}

static __u32 word_if_there(struct tpp_work *w, __u32 index)
{
	return index < w->tpp.hdr.mem_words ? tpp_word_get(w, index) : 0;
}

static int note_step(struct machine *m, unsigned int i, int outcome)
{
	struct tpp_work *w = &m->work, *before = &m->before;
	__u32 insn = tpp_program_insn(w, i + w->first_insn);
	__u32 a = tpp_hop_word(w, TPP_INSN_A(insn)), op = TPP_INSN_KIND(insn);
	struct step *step = &m->run->steps[m->run->count++];

	*step = m->seen;
	step->insn = insn;
	step->address = TPP_INSN_ADDR(insn);
	if (insn & TPP_INSN_INDIRECT)
		step->address =
			word_if_there(before, tpp_hop_word(w, step->address));
	step->stops = outcome & TPP_STOP;
	step->faults = outcome & TPP_F_FAULT;
	step->overflows = outcome & TPP_F_OVERFLOW;
	step->denied = !tpp_may(m, w, step->address, tpp_op_access(op));
	step->a = word_if_there(before, a);
	step->b = word_if_there(before, tpp_hop_word(w, TPP_INSN_B(insn)));
	step->kept = word_if_there(w, a);
	if (op == TPP_OP_ADD && !outcome) {
		step->has_written = true;
		step->written = *register_at(m, step->address);
	}
	m->seen = (struct step){ 0 };
	*before = *w;
	return outcome;
}

static void set_up(struct machine *m, unsigned int index)
{
	const struct made_up_switch *made_up = m->made_up;
	const struct tpp_grant all = { .last = UINT16_MAX,
				       .access = TPP_ACCESS_RW };

	m->sw.id = tpp_max(given(m, SWITCH_ID, index + 1), 0);
	m->sw.flags = made_up->refuses_writes ? 0 : TPP_SWITCH_F_WRITES;
	m->port.number = given(m, OUTPUT_PORT, USUAL_OUTPUT);
	for (size_t i = 0; i < made_up->value_count; i++) {
		const struct made_up_value *value = &made_up->values[i];

		if (is_register(value->address))
			*register_at(m, value->address) = value->value;
	}
	m->app.count = made_up->grant_count ?: 1;
	memcpy(m->app.grants, made_up->grants, sizeof(m->app.grants));
	if (!made_up->grant_count)
		m->app.grants[0] = all;
}

static void follow_route(struct machine *m)
{
	struct tpp_work *w = &m->work;
	__u32 off = TPP_HDR_ROUTE_OFF(&w->tpp.hdr), hop = w->tpp.hdr.hop;

	if (w->tpp.hdr.flags & TPP_F_ROUTE && hop < tpp_get16(w, off))
		m->port.number =
			tpp_get16(w, off + 2 + 2 * hop) ?: m->port.number;
}

void step_run(uint8_t *tpp, size_t len, const struct made_up_switch *sw,
	      unsigned int index, struct run *run)
{
	static struct machine machine;
	struct machine *m = &machine;

	memset(m, 0, sizeof(*m));
	m->packet = tpp;
	m->len = len;
	m->made_up = sw;
	m->run = run;
	set_up(m, index);
	*run = (struct run){ .switch_id = m->sw.id };
	if (tpp_program_load(m, &m->work, 0, len)) {
		follow_route(m);
		m->before = m->work;
		run->whole = tpp_interpret(m, &m->work, false);
		tpp_program_store(m, &m->work);
	}
}
