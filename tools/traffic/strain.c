// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Looks for the signs of a machine that cannot keep up, and judges them. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "cli/cli.h"
#include "lab/wires.h"
#include "strain.h"

#define NAP (5 * NS_PER_MS)
/* /proc/stat counts in hundredths of a second. */
#define CPU_WINDOW (250 * NS_PER_MS)
#define LEAST_SPARE_CPUS 0.1

/* The shares above which figures are not to be trusted. */
#define MOST_LATE_BURSTS 0.01
#define MOST_LATE_FRAMES 0.02
#define MOST_STALLED 0.02
#define MOST_SATURATED 0.1
#define MOST_BUSY 0.9

/* The columns of /proc/stat. */
enum {
	CPU_NICE = 1,
	CPU_IDLE = 3,
	CPU_IOWAIT,
	CPU_COLUMNS = 8
};

struct strain_watch {
	const struct lab *lab;
	struct wire_counts wires; /* at the start */
	pthread_t thread;
	struct strain seen;
	_Atomic bool over;
};

/* In ticks, of the CPUs that we may use. Niced work gives way, so it is spare. */
struct cpu_times {
	uint64_t spare, all;
	unsigned int count;
};

static struct cpu_times read_cpus(void)
{
	FILE *file = fopen("/proc/stat", "re");
	struct cpu_times times = { 0 };
	char line[256], *at;
	cpu_set_t ours;

	if (!file)
		return times;
	if (sched_getaffinity(0, sizeof(ours), &ours))
		memset(&ours, 0xff, sizeof(ours));
	while (fgets(line, sizeof(line), file) && !strncmp(line, "cpu", 3)) {
		size_t cpu = strtoul(line + 3, &at, 10);

		if (!isdigit((unsigned char)line[3]) || !CPU_ISSET(cpu, &ours))
			continue;
		times.count++;
		for (int i = 0; i < CPU_COLUMNS; i++) {
			uint64_t ticks = strtoull(at, &at, 10);

			times.all += ticks;
			if (i == CPU_NICE || i == CPU_IDLE || i == CPU_IOWAIT)
				times.spare += ticks;
		}
	}
	fclose(file);
	return times;
}

static bool had_none_spare(struct cpu_times from, struct cpu_times to)
{
	return (double)(to.spare - from.spare) * to.count <
	       LEAST_SPARE_CPUS * (double)(to.all - from.all);
}

static void count(struct tally *tally, uint64_t amount, bool is_bad)
{
	tally->all += amount;
	tally->bad += is_bad ? amount : 0;
}

static void *keep_watch(void *arg)
{
	struct strain_watch *watch = arg;
	struct cpu_times before = read_cpus(), after;
	uint64_t woke = tpp_now_ns(), window = woke;

	while (!watch->over) {
		uint64_t slept = woke;

		nanosleep(&(struct timespec){ .tv_nsec = NAP }, NULL);
		woke = tpp_now_ns();
		count(&watch->seen.stalled, woke - slept,
		      woke - slept > NAP + STRAIN_LATE);
		if (woke - window < CPU_WINDOW)
			continue;
		after = read_cpus();
		count(&watch->seen.saturated, woke - window,
		      had_none_spare(before, after));
		before = after;
		window = woke;
	}
	return NULL;
}

struct strain_watch *strain_begin(const struct lab *lab)
{
	struct strain_watch *watch = cli_alloc(1, sizeof(*watch));

	watch->lab = lab;
	if (!lab || !wires_read_counts(lab, &watch->wires)) {
		errno = pthread_create(&watch->thread, NULL, keep_watch, watch);
		if (!errno)
			return watch;
		cli_warn("cannot start a thread: %m");
	}
	free(watch);
	return NULL;
}

int strain_end(struct strain_watch *watch, struct strain *sum)
{
	struct tally *frames = &watch->seen.frames;
	struct wire_counts wires = { 0 };
	int status = watch->lab ? wires_read_counts(watch->lab, &wires) : 0;

	watch->over = true;
	pthread_join(watch->thread, NULL);
	if (!status) {
		frames->all = wires.frames - watch->wires.frames;
		frames->bad = wires.late - watch->wires.late;
		watch->seen.frames_lost = wires.lost - watch->wires.lost;
	}
	strain_add(sum, &watch->seen);
	free(watch);
	return status;
}

uint64_t strain_thread_busy(void)
{
	FILE *file = fopen("/proc/thread-self/schedstat", "re");
	char line[128] = "0 0", *waited;
	struct timespec ran = { 0 };

	/* Some kernels do not count the waiting. */
	if (file && !fgets(line, sizeof(line), file))
		*line = '\0';
	if (file)
		fclose(file);
	waited = strchr(line, ' ');
	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &ran);
	return ran.tv_sec * NS_PER_S + ran.tv_nsec +
	       (waited ? strtoull(waited, NULL, 10) : 0);
}

static void add_tally(struct tally *sum, struct tally more)
{
	sum->bad += more.bad;
	sum->all += more.all;
}

void strain_add(struct strain *sum, const struct strain *more)
{
	sum->lag_p99_ms = fmax(sum->lag_p99_ms, more->lag_p99_ms);
	sum->busiest = fmax(sum->busiest, more->busiest);
	add_tally(&sum->bursts, more->bursts);
	add_tally(&sum->frames, more->frames);
	sum->frames_lost += more->frames_lost;
	add_tally(&sum->stalled, more->stalled);
	add_tally(&sum->saturated, more->saturated);
}

static double percent(struct tally tally)
{
	return tally.all ? 100 * (double)tally.bad / (double)tally.all : 0;
}

char *strain_verdict(const struct strain *strain)
{
	const struct {
		double value, most;
		const char *before, *after;
	} signs[] = {
		{ strain->lag_p99_ms, (double)STRAIN_LATE / NS_PER_MS,
		  "one flow in a hundred started over ", " ms late" },
		{ percent(strain->bursts), 100 * MOST_LATE_BURSTS, "",
		  "% of the datagrams were sent late" },
		{ percent(strain->frames), 100 * MOST_LATE_FRAMES,
		  "the links held ", "% of their frames too long" },
		{ (double)strain->frames_lost, 0, "the delay line lost ",
		  " frames" },
		{ 100 * strain->busiest, 100 * MOST_BUSY,
		  "a sending thread was busy for ", "% of the time" },
		{ percent(strain->stalled), 100 * MOST_STALLED,
		  "the machine stalled for ", "% of the time" },
		{ percent(strain->saturated), 100 * MOST_SATURATED,
		  "no CPU was spare for ", "% of the time" },
	};
	char *verdict = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(signs); i++) {
		char *earlier = verdict;

		if (!(signs[i].value > signs[i].most))
			continue;
		verdict = cli_format("%s%s%s%.0f%s", earlier ?: "",
				     earlier ? "; " : "", signs[i].before,
				     signs[i].value, signs[i].after);
		free(earlier);
	}
	return verdict;
}
