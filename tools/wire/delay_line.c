// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Lets each frame go when it is due. On one line that is the order in which they
 * came, so one verdict does for many, and since each frame tells when it came,
 * a thread that has frames to wait for need not wake when more arrive.
 */
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "cli/cli.h"
#include "intake.h"

#define FIRST_ROOM 256
#define HIGHEST_NICE (-20)
/* Under load, frames that are due this close together share one wake-up. */
#define SHORTEST_TICK 40000
#define LONGEST_TICK 100000
#define TICKS_IN_DELAY 16
/* The kernel's own workers, which resize the queues' tables, must get to run. */
#define WORK_PER_REST 4

struct frame {
	uint64_t came;
	uint32_t mark, id;
	struct copy *copy;
};

struct line {
	uint64_t delay;
	struct frame *ring;
	size_t room, head, count; /* `room` is a power of two */
	uint32_t last_id;
};

struct worker {
	struct queues queues;
	int copies;
	unsigned int number;
	uint16_t *own; /* lines */
	size_t own_count;
	uint64_t least_delay;
};

static const struct wire_plan *plan;
static struct wire_counts *counts;
static struct line *lines;

static struct frame *frame_at(const struct line *line, size_t place)
{
	return &line->ring[(line->head + place) & (line->room - 1)];
}

/* Queued packets and copies are read apart, and their marks tell their order. */
static bool goes_before(const struct frame *frame, const struct frame *other)
{
	return !frame->copy != !other->copy &&
	       (int32_t)(frame->mark - other->mark) < 0 &&
	       frame->came < other->came + NS_PER_S;
}

static void push(struct line *line, struct frame frame)
{
	size_t place = line->count;

	if (line->count == line->room) {
		line->room = 2 * line->room ?: FIRST_ROOM;
		line->ring = cli_resize(line->ring, line->room, sizeof(frame));
		/* Those that had wrapped around now follow the rest. */
		memcpy(line->ring + line->count, line->ring,
		       line->head * sizeof(frame));
	}
	for (; place && goes_before(&frame, frame_at(line, place - 1)); place--)
		*frame_at(line, place) = *frame_at(line, place - 1);
	*frame_at(line, place) = frame;
	line->count++;
}

static void take(struct worker *worker, const struct arrival *arrival,
		 uint64_t now, uint32_t wall)
{
	struct line *line = &lines[arrival->line];
	uint32_t age = arrival->mark ? wall - arrival->mark : 0;

	if (!arrival->copy) {
		/* The kernel numbers even those that it could not tell us of. */
		if (arrival->id != ++line->last_id)
			counts->lost += arrival->id - line->last_id;
		line->last_id = arrival->id;
	}
	if (line->count < WIRE_MAX_FRAMES) {
		push(line, (struct frame){ now - age, arrival->mark,
					   arrival->id, arrival->copy });
		return;
	}
	counts->lost++;
	if (!arrival->copy)
		queues_drop(&worker->queues, arrival->line, arrival->id);
	free(arrival->copy);
}

/* Returns whether more may be waiting. */
static bool read_arrivals(struct worker *worker)
{
	struct arrival arrivals[2 * INTAKE_BATCH];
	struct timespec wall;
	size_t count, copied;
	uint32_t lost = 0;
	bool has_more;
	uint64_t now;

	count = queues_read(&worker->queues, arrivals, &has_more);
	copied = copies_read(worker->copies, plan, arrivals + count, &lost);
	if (lost)
		counts->lost += lost;
	/* In this order, a pause between the two can only add to a delay. */
	clock_gettime(CLOCK_REALTIME, &wall);
	now = tpp_now_ns();
	for (size_t i = 0; i < count + copied; i++)
		take(worker, &arrivals[i], now,
		     wall.tv_sec * NS_PER_S + wall.tv_nsec);
	return has_more || copied == INTAKE_BATCH;
}

/* Of those due by `now`. Returns when the line's next is due, or UINT64_MAX. */
static uint64_t release(struct worker *worker, uint16_t number, uint64_t now)
{
	struct line *line = &lines[number];
	uint64_t allowed = line->delay + line->delay / 10 + NS_PER_MS;
	size_t due = 0, late = 0;

	while (due < line->count &&
	       frame_at(line, due)->came + line->delay <= now)
		due++;
	for (size_t i = 0; i < due; i++) {
		const struct frame *frame = frame_at(line, i);

		late += now - frame->came > allowed;
		if (frame->copy) {
			queues_flush(&worker->queues);
			if (copy_send(worker->copies, frame->copy))
				counts->lost++;
		} else if (i + 1 == due || frame_at(line, i + 1)->copy) {
			queues_accept(&worker->queues, number, frame->id);
		}
	}
	if (due) {
		line->head = (line->head + due) & (line->room - 1);
		line->count -= due;
		counts->frames += due;
		counts->late += late;
	}
	return line->count ? frame_at(line, 0)->came + line->delay : UINT64_MAX;
}

static struct timespec timespec_of(uint64_t ns)
{
	return (struct timespec){ (time_t)(ns / NS_PER_S),
				  (long)(ns % NS_PER_S) };
}

static void sleep_until(uint64_t time)
{
	struct timespec until = timespec_of(time);

	clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

/* What has arrived since `looked` need not wake us, if it is due after `next`. */
static void rest(const struct worker *worker, uint64_t looked, uint64_t next)
{
	uint64_t tick = MIN(worker->least_delay / TICKS_IN_DELAY, LONGEST_TICK);
	struct pollfd arrivals[] = { { worker->queues.channel.fd, POLLIN, 0 },
				     { worker->copies, POLLIN, 0 } };
	uint64_t now = tpp_now_ns();
	uint64_t earliest = MAX(looked + MAX(tick, SHORTEST_TICK),
				now + (now - looked) / WORK_PER_REST);
	struct timespec wait = timespec_of(MAX(next, earliest) - now);

	if (next <= looked + worker->least_delay || now - looked > LONGEST_TICK)
		sleep_until(
			MAX(MIN(next, looked + worker->least_delay), earliest));
	else
		ppoll(arrivals, ARRAY_SIZE(arrivals),
		      next == UINT64_MAX ? NULL : &wait, NULL);
}

/* A cable does not wait its turn for a CPU. Where we may not say so, lateness tells. */
static void take_precedence(void)
{
	const struct sched_param lowest = { .sched_priority = 1 };

	if (pthread_setschedparam(pthread_self(), SCHED_FIFO, &lowest))
		setpriority(PRIO_PROCESS, gettid(), HIGHEST_NICE);
	prctl(PR_SET_TIMERSLACK, 1);
}

/* A veth keeps order only among the frames of one CPU. Labs differ in their first. */
static void keep_to_one_cpu(unsigned int number)
{
	cpu_set_t cpus;
	int skip;

	if (sched_getaffinity(0, sizeof(cpus), &cpus))
		return;
	skip = (int)((getpid() + number) % CPU_COUNT(&cpus));
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++)
		if (CPU_ISSET(cpu, &cpus) && skip-- != 0)
			CPU_CLR(cpu, &cpus);
	sched_setaffinity(0, sizeof(cpus), &cpus);
}

static void *work(void *arg)
{
	struct worker *worker = arg;

	keep_to_one_cpu(worker->number);
	take_precedence();
	for (;;) {
		uint64_t looked, next = UINT64_MAX;

		/* All that came before `looked` are then in their order. */
		do {
			looked = tpp_now_ns();
		} while (read_arrivals(worker));
		for (size_t i = 0; i < worker->own_count; i++) {
			uint64_t due = release(worker, worker->own[i], looked);

			next = MIN(next, due);
		}
		queues_flush(&worker->queues);
		rest(worker, looked, next);
	}
	return NULL;
}

static int open_worker(struct worker *worker, unsigned int thread)
{
	int ret = queues_open(&worker->queues);

	worker->number = thread;
	worker->own = cli_alloc(plan->line_count, sizeof(*worker->own));
	worker->least_delay = UINT32_MAX;
	for (unsigned int i = 0; !ret && i < plan->line_count; i++) {
		if (plan->lines[i].thread != thread)
			continue;
		lines[i].delay = plan->lines[i].delay;
		worker->own[worker->own_count++] = i;
		worker->least_delay = MIN(worker->least_delay, lines[i].delay);
		ret = queues_bind(&worker->queues, i);
	}
	worker->copies = ret ?: copies_open(plan, thread);
	return MIN(worker->copies, 0);
}

int delay_line_start(const struct wire_plan *wanted, struct wire_counts *shared)
{
	static struct worker workers[WIRE_MAX_THREADS];
	int ret = 0;

	plan = wanted;
	counts = shared;
	lines = cli_alloc(plan->line_count, sizeof(*lines));
	for (unsigned int i = 0; !ret && i < plan->threads; i++)
		ret = open_worker(&workers[i], i);
	if (!ret)
		ret = intake_add_rules(plan->line_count);
	if (ret)
		return cli_fail(
			"cannot start the delay line: %s; the kernel needs NET_SCH_NETEM, or else NF_TABLES_BRIDGE, NF_TABLES_INET, NETFILTER_NETLINK_QUEUE, and NFT_QUEUE or iptables' NFQUEUE",
			strerror(-ret));
	for (unsigned int i = 0; !ret && i < plan->threads; i++) {
		pthread_t thread;

		ret = pthread_create(&thread, NULL, work, &workers[i]);
	}
	return ret ? cli_fail("cannot start a thread: %s", strerror(ret)) : 0;
}
