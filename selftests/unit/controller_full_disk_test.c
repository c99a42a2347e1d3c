// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The controller's model on a full disk, in a mount namespace of its own. */
#include <fcntl.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <sys/mount.h>
#include <unistd.h>

#include <cmocka.h>
#include <event2/event.h>

#include "controller/routing.h"

#define MODEL "/tmp/model"
#define FILLER "/tmp/filler"

static struct tpp_error err;

static uint64_t records_on_disk(void)
{
	struct predictor *saved;
	uint64_t records;

	assert_int_equal(predictor_load(&saved, MODEL, &err), 0);
	records = predictor_records(saved);
	predictor_free(saved);
	return records;
}

static void learn_and_save(struct routing *routing)
{
	struct flow_record record = { .duration_ns = 1000000,
				      .bytes = 1000,
				      .packets = 2 };

	predictor_learn(routing->predictor, &record);
	routing_save(routing);
}

static void fill_disk(void)
{
	static const char page[4096];
	int fd = open(FILLER, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

	assert_true(fd >= 0);
	while (write(fd, page, sizeof(page)) > 0)
		;
	close(fd);
}

static void the_old_model_stays_until_the_new_one_fits(void **state)
{
	struct routing_settings settings = { .model = MODEL };
	static struct controller controller;
	struct routing *routing;

	(void)state;
	if (unshare(CLONE_NEWNS) ||
	    mount("none", "/", "none", MS_REC | MS_PRIVATE, NULL) ||
	    mount("tpp-test", "/tmp", "tmpfs", 0, "size=1m"))
		skip();
	assert_int_equal(routing_new(&routing, &settings, &err), 0);
	controller.loop.base = event_base_new();
	task_timer(&routing->save_due, controller.loop.base, routing_save,
		   routing);
	learn_and_save(routing);
	fill_disk();
	learn_and_save(routing);
	assert_int_equal(records_on_disk(), 1);

	assert_int_equal(unlink(FILLER), 0);
	assert_true(task_is_timed(&routing->save_due));
	task_soon(&routing->save_due);
	event_base_loop(controller.loop.base, EVLOOP_ONCE);
	assert_int_equal(records_on_disk(), 2);
	/* A sanitizer may need the real one at exit. */
	assert_int_equal(umount("/tmp"), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_old_model_stays_until_the_new_one_fits),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
