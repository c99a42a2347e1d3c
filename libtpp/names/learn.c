// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Reads names with the executor. One probe finds a source port whose path meets
 * the switch, and further ones from that port read it. The switch itself returns
 * them, so it needs no address, and the path may be dead beyond it. A survey of
 * each new way shows whether other switches there have the same ID.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <unistd.h>

#include <tpp/exec.h>

#include "base/text.h"
#include "table.h"

#define SWITCH_WORDS (TPP_SWITCH_NAME_LEN / 4)
#define PORT_WORDS (TPP_PORT_NAME_LEN / 4)
#define PROGRAM_LEN 2048
#define ATTEMPTS 4
#define SURVEY_ATTEMPTS 2
#define QUICK_RETRIES 3 /* each takes another path */
#define FIRST_REST NS_PER_S
#define MAX_DOUBLINGS 6
#define SURVEY_PATHS 12
#define SURVEY_COST (NS_PER_S / 16) /* of each of its probes */
#define SURVEY_BURST 256

#define INSTANCE (TPP_SWITCH_BASE + TPP_SWITCH_INSTANCE)

static void end_errand(struct tpp_names *names, struct errand *errand)
{
	if (errand->exec)
		epoll_ctl(names->epoll_fd, EPOLL_CTL_DEL,
			  tpp_exec_fd(errand->exec), NULL);
	tpp_exec_close(errand->exec);
	errand->exec = NULL;
}

void tpp_names_free(struct tpp_names *names)
{
	if (!names)
		return;
	for (size_t i = 0; i < NAMES_ERRANDS; i++)
		end_errand(names, &names->errands[i]);
	tpp_names_clear(names);
	if (names->epoll_fd >= 0)
		close(names->epoll_fd);
	if (names->wake_fd >= 0)
		close(names->wake_fd);
	free(names);
}

struct tpp_names *tpp_names_new(const struct tpp_names_hooks *hooks)
{
	struct tpp_names *names = calloc(1, sizeof(*names));
	struct epoll_event wake = { .events = EPOLLIN };

	if (!names)
		return NULL;
	if (hooks)
		names->hooks = *hooks;
	TAILQ_INIT(&names->by_use);
	TAILQ_INIT(&names->queue);
	names->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
	names->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	if (!epoll_ctl(names->epoll_fd, EPOLL_CTL_ADD, names->wake_fd, &wake))
		return names;
	tpp_names_free(names);
	return NULL;
}

void tpp_names_stop_surveys(struct tpp_names *names)
{
	if (names)
		names->no_surveys = true;
}

int tpp_names_fd(const struct tpp_names *names)
{
	return names->epoll_fd;
}

static bool may_probe(const struct tpp_names *names, const struct way *way)
{
	return !names->hooks.may_probe ||
	       names->hooks.may_probe(names->hooks.arg, way->toward);
}

/* Among the first `count`. */
static struct errand *free_errand(struct tpp_names *names, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!names->errands[i].exec)
			return &names->errands[i];
	return NULL;
}

static bool launch(struct tpp_names *names, struct errand *errand,
		   const char *program, const struct way *way,
		   unsigned int paths)
{
	bool survey = errand->kind == ERRAND_SURVEY;
	const struct tpp_asm_options assembly = {
		.size = sizeof(assembly),
		.flags = TPP_F_WIDE | (survey ? 0 : TPP_F_REFLECT),
	};
	const struct tpp_exec_opts opts = {
		.size = sizeof(opts),
		.text = program,
		.text_len = strlen(program),
		.assembly = &assembly,
		.attempts = survey ? SURVEY_ATTEMPTS : ATTEMPTS,
	};
	struct tpp_exec_target target = {
		.size = sizeof(target),
		.switch_id = errand->kind == ERRAND_FIND ? errand->of->id : 0,
		.source_port = way->source_port,
	};
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = errand };
	struct tpp_error err;
	int ret = tpp_exec_open(&errand->exec, &opts, &err);

	memcpy(target.dst, way->toward, sizeof(target.dst));
	while (!ret && paths--)
		ret = tpp_exec_add(errand->exec, &target, &err);
	if (!ret && !epoll_ctl(names->epoll_fd, EPOLL_CTL_ADD,
			       tpp_exec_fd(errand->exec), &event))
		return true;
	end_errand(names, errand);
	return false;
}

static void enqueue(struct tpp_names *names, struct named_switch *sw)
{
	if (sw->busy)
		return;
	sw->busy = true;
	if (TAILQ_EMPTY(&names->queue))
		eventfd_write(names->wake_fd, 1);
	TAILQ_INSERT_TAIL(&names->queue, sw, in_queue);
}

static size_t place_of(const struct way *way)
{
	size_t hash = way->source_port;
	uint32_t words[4];

	memcpy(words, way->toward, sizeof(words));
	for (size_t i = 0; i < 4; i++)
		hash = (hash + words[i]) * 0x9e3779b1U >> 11;
	return hash % NAMES_WAYS;
}

static void survey(struct tpp_names *names, const struct way *way, uint64_t now)
{
	struct surveyed *last = &names->surveyed[place_of(way)];
	unsigned int paths = way->source_port ? 1 : SURVEY_PATHS;
	struct errand *errand;

	if ((now < last->until && !memcmp(&last->way, way, sizeof(*way))) ||
	    names->surveys_paid > now + SURVEY_BURST * SURVEY_COST)
		return;
	errand = free_errand(names, NAMES_ERRANDS / 2);
	if (!errand)
		return;
	*errand = (struct errand){ .awaited = !last->until };
	*last = (struct surveyed){ *way, now + NAMES_FRESH };
	if (!may_probe(names, way))
		return;
	names->surveys_paid =
		MAX(names->surveys_paid, now) + paths * SURVEY_COST;
	launch(names, errand, "PUSH [Switch:ID]; PUSH [Switch:Instance]", way,
	       paths);
}

void tpp_names_want(struct tpp_names *names, uint32_t id, uint32_t port,
		    const uint8_t toward[16], uint16_t source_port)
{
	struct named_switch *sw = names && id ? tpp_names_get(names, id) : NULL;
	struct way way = { .source_port = source_port };
	struct named_port *named;
	uint64_t now;

	if (!sw || !toward)
		return;
	now = tpp_now_ns();
	memcpy(way.toward, toward, sizeof(way.toward));
	if (!names->no_surveys)
		survey(names, &way, now);
	if (sw->own)
		return;
	named = port ? tpp_names_get_port(names, sw, port) : NULL;
	if (now < sw->due && (!named || now < named->due))
		return;
	if (named && now >= named->due)
		named->wanted = true;
	if (now < sw->rest_until)
		return;
	sw->wanted_anew |=
		!sw->rest_until && (!sw->due || (named && !named->due));
	if (!sw->busy)
		sw->way = way;
	enqueue(names, sw);
}

static void add_name(struct text *program, const char *block,
		     unsigned int words)
{
	for (unsigned int i = 0; i < words; i++)
		tpp_text_add(program, "PUSH [%s:Name%u]\n", block, i);
}

/* Ports beyond the memory map's numbers can be read only where the probe passes. */
static void add_ports(struct text *program, const struct named_switch *sw,
		      unsigned int room)
{
	for (size_t i = 0; i < sw->port_count; i++) {
		const struct named_port *port = &sw->ports[i];
		bool far = port->number > TPP_MAP_MAX_LINK;
		unsigned int words = far ? 2 * (PORT_WORDS + 1) : PORT_WORDS;

		if (!port->wanted)
			continue;
		if (words > room)
			return;
		room -= words;
		for (unsigned int j = 0; !far && j < PORT_WORDS; j++)
			tpp_text_add(program, "PUSH [Link%u:Name%u]\n",
				     port->number, j);
		if (!far)
			continue;
		tpp_text_add(program, "PUSH [PacketMetadata:InputPort]\n");
		add_name(program, "InputLink", PORT_WORDS);
		tpp_text_add(program, "PUSH [PacketMetadata:OutputPort]\n");
		add_name(program, "Link", PORT_WORDS);
		return;
	}
}

static bool start_reading(struct tpp_names *names, struct errand *errand,
			  bool former)
{
	const struct named_switch *sw = errand->of;
	const struct holder *holder = former ? &sw->former : &sw->holder;
	char text[PROGRAM_LEN];
	struct text program = { text, sizeof(text), 0 };

	errand->kind = former ? ERRAND_READ_FORMER : ERRAND_READ;
	errand->instance = holder->instance;
	tpp_text_add(&program, "CEXEC [Switch:Instance], %u\n",
		     holder->instance);
	add_name(&program, "Switch", SWITCH_WORDS);
	if (!former)
		add_ports(&program, sw, TPP_EXEC_MAX_INSNS - 1 - SWITCH_WORDS);
	return launch(names, errand, text, &holder->way, 1);
}

static void conclude(struct tpp_names *names, struct named_switch *sw,
		     uint64_t rest)
{
	sw->busy = sw->wanted_anew = false;
	sw->rest_until = rest ? tpp_now_ns() + rest : 0;
	tpp_names_judge(names, sw);
}

static void give_up(struct tpp_names *names, struct named_switch *sw)
{
	unsigned int rests = MAX(sw->failures, QUICK_RETRIES) - QUICK_RETRIES;

	conclude(names, sw, FIRST_REST << MIN(rests, MAX_DOUBLINGS));
}

static void try_again(struct tpp_names *names, struct named_switch *sw)
{
	sw->way.source_port = 0;
	if (++sw->failures >= QUICK_RETRIES) {
		give_up(names, sw);
		return;
	}
	sw->busy = false;
	enqueue(names, sw);
}

static bool lacks_former(const struct named_switch *sw)
{
	return tpp_names_clashes(sw) && !*sw->former.name && !sw->clash_told;
}

static void start(struct tpp_names *names, struct errand *errand,
		  struct named_switch *sw)
{
	bool started;

	*errand = (struct errand){ .kind = ERRAND_FIND, .of = sw };
	if (sw->own && !lacks_former(sw)) {
		conclude(names, sw, 0);
		return;
	}
	if (sw->own)
		started = start_reading(names, errand, true);
	else
		started = may_probe(names, &sw->way) &&
			  launch(names, errand, "PUSH [Switch:Instance]",
				 &sw->way, 1);
	if (!started) {
		sw->failures++;
		give_up(names, sw);
	}
}

static struct way way_of(const struct tpp_exec_result *result)
{
	struct way way = { .source_port = result->source_port };

	memcpy(way.toward, result->dst, sizeof(way.toward));
	return way;
}

static const struct tpp_value *value_at(const struct tpp_exec_hop *hop,
					unsigned int address)
{
	for (unsigned int i = 0; i < hop->count; i++)
		if (hop->values[i].address == address)
			return &hop->values[i];
	return NULL;
}

/* 0 if it was not read, or is absent. */
static uint32_t word_at(const struct tpp_exec_hop *hop, unsigned int address)
{
	const struct tpp_value *value = value_at(hop, address);

	return value && !value->absent ? value->word : 0;
}

static void take_survey(struct tpp_names *names,
			const struct tpp_exec_result *result)
{
	struct way way = way_of(result);
	const struct tpp_exec_hop *hop;

	for (size_t n = 0; (hop = tpp_exec_hop(result, n)); n++) {
		struct named_switch *sw = tpp_names_find(
			names, word_at(hop, TPP_SWITCH_BASE + TPP_SWITCH_ID));

		if (!sw || !word_at(hop, INSTANCE))
			continue;
		tpp_names_sight(sw, word_at(hop, INSTANCE), &way);
		if (sw->busy || sw->clash_told || !tpp_names_clashes(sw))
			continue;
		sw->way = way;
		sw->wanted_anew = true;
		enqueue(names, sw);
	}
}

/* The text of `words` addresses from `first` on, in `text`. */
static char *text_at(const struct tpp_exec_hop *hop, unsigned int first,
		     unsigned int words, char text[TPP_SWITCH_NAME_LEN])
{
	memset(text, 0, TPP_SWITCH_NAME_LEN);
	for (size_t i = 0; i < words; i++) {
		uint32_t word = htobe32(word_at(hop, first + i));

		memcpy(text + sizeof(word) * i, &word, sizeof(word));
	}
	return text;
}

/* The address of its name's first word, if the probe asked for it; or 0. */
static unsigned int port_address(const struct tpp_exec_hop *hop,
				 uint32_t number)
{
	if (number <= TPP_MAP_MAX_LINK)
		return TPP_ADDR_LINK(number, TPP_LINK_NAME0);
	if (word_at(hop, TPP_META_BASE + TPP_META_IN_PORT) == number)
		return TPP_IN_LINK_BASE + TPP_LINK_NAME0;
	if (word_at(hop, TPP_META_BASE + TPP_META_OUT_PORT) == number)
		return TPP_LINK_BASE + TPP_LINK_NAME0;
	return 0;
}

/* Returns whether ports are still to be read. */
static bool take_names(struct tpp_names *names, struct named_switch *sw,
		       const struct tpp_exec_hop *hop)
{
	bool tried_far = value_at(hop, TPP_META_BASE + TPP_META_IN_PORT);
	char text[TPP_SWITCH_NAME_LEN];
	bool more = false;

	sw->due = tpp_now_ns() + NAMES_FRESH;
	text_at(hop, TPP_SWITCH_BASE + TPP_SWITCH_NAME0, SWITCH_WORDS, text);
	tpp_names_store(names, sw, NULL, text, sizeof(text));
	for (size_t i = 0; i < sw->port_count; i++) {
		struct named_port *port = &sw->ports[i];
		unsigned int first = port_address(hop, port->number);
		bool read = first && value_at(hop, first);

		if (read)
			tpp_names_store(names, sw, port,
					text_at(hop, first, PORT_WORDS, text),
					sizeof(text));
		if (read || (tried_far && !first)) {
			port->due = sw->due;
			port->wanted = false;
		}
		more |= port->wanted;
	}
	return more;
}

/* The hop of the switch that an errand was for; NULL if it was not reached. */
static const struct tpp_exec_hop *hop_of(const struct errand *errand,
					 const struct tpp_exec_result *result)
{
	unsigned int address = errand->kind == ERRAND_FIND ?
				       INSTANCE :
				       TPP_SWITCH_BASE + TPP_SWITCH_NAME0;
	const struct tpp_exec_hop *hop;

	for (size_t n = 0; result->status == TPP_EXEC_ANSWERED &&
			   (hop = tpp_exec_hop(result, n));
	     n++)
		if (value_at(hop, address) &&
		    (errand->kind == ERRAND_FIND || word_at(hop, address)))
			return hop;
	return NULL;
}

enum next_step {
	NEXT_DONE,
	NEXT_READ,
	NEXT_READ_FORMER,
	NEXT_AGAIN,
	NEXT_NAMELESS, /* a switch of an older release */
};

static enum next_step take(struct tpp_names *names, const struct errand *errand)
{
	const struct tpp_exec_result *result = tpp_exec_result(errand->exec, 0);
	const struct tpp_exec_hop *hop = hop_of(errand, result);
	struct named_switch *sw = errand->of;
	struct way way = way_of(result);
	char text[TPP_SWITCH_NAME_LEN];

	if (hop && errand->kind == ERRAND_FIND) {
		if (!word_at(hop, INSTANCE))
			return NEXT_NAMELESS;
		tpp_names_sight(sw, word_at(hop, INSTANCE), &way);
		return NEXT_READ;
	}
	if (!hop)
		return errand->kind == ERRAND_READ_FORMER ? NEXT_DONE :
							    NEXT_AGAIN;
	/* A survey may have swapped the two meanwhile. */
	if (errand->instance == sw->former.instance)
		tpp_name_clean(sw->former.name, sizeof(sw->former.name),
			       text_at(hop, TPP_SWITCH_BASE + TPP_SWITCH_NAME0,
				       SWITCH_WORDS, text),
			       sizeof(text));
	if (errand->instance != sw->holder.instance)
		return *sw->holder.name ? NEXT_DONE : NEXT_READ;
	if (take_names(names, sw, hop))
		return NEXT_READ;
	return lacks_former(sw) ? NEXT_READ_FORMER : NEXT_DONE;
}

static void finish(struct tpp_names *names, struct errand *errand)
{
	const struct tpp_exec_result *result;
	struct named_switch *sw = errand->of;
	enum next_step next;

	if (!sw) {
		for (size_t i = 0; (result = tpp_exec_result(errand->exec, i));
		     i++)
			take_survey(names, result);
		end_errand(names, errand);
		return;
	}
	next = take(names, errand);
	end_errand(names, errand);
	if (next == NEXT_DONE || next == NEXT_NAMELESS) {
		sw->failures = 0;
		conclude(names, sw, next == NEXT_DONE ? 0 : NAMES_FRESH);
	} else if (next == NEXT_AGAIN ||
		   !start_reading(names, errand, next == NEXT_READ_FORMER)) {
		try_again(names, sw);
	}
}

void tpp_names_dispatch(struct tpp_names *names)
{
	struct epoll_event events[NAMES_ERRANDS + 1];
	int count = epoll_wait(names->epoll_fd, events, NAMES_ERRANDS + 1, 0);
	struct named_switch *sw;
	struct errand *errand;
	eventfd_t wakes;

	for (int i = 0; i < count; i++) {
		errand = events[i].data.ptr;
		if (!errand)
			eventfd_read(names->wake_fd, &wakes);
		else if (tpp_exec_dispatch(errand->exec, NULL) <= 0)
			finish(names, errand);
	}
	while ((sw = TAILQ_FIRST(&names->queue)) &&
	       (errand = free_errand(names, NAMES_ERRANDS))) {
		TAILQ_REMOVE(&names->queue, sw, in_queue);
		start(names, errand, sw);
	}
}

bool tpp_names_awaited(const struct tpp_names *names)
{
	const struct named_switch *sw;

	for (size_t i = 0; i < NAMES_ERRANDS; i++) {
		const struct errand *errand = &names->errands[i];

		if (errand->exec &&
		    (errand->of ? errand->of->wanted_anew : errand->awaited))
			return true;
	}
	TAILQ_FOREACH(sw, &names->queue, in_queue)
		if (sw->wanted_anew)
			return true;
	return false;
}
