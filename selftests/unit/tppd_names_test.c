// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reading cgroups' paths, and what becomes of other boxes' names and notes. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "common/process_text.h"
#include "history/legend.h"
#include "names/table.h"
#include "naming/cgroup_names.h"

#define ID "3f2a9c0d11e2456789abcdef0123456789abcdef0123456789abcdef01234567"
#define UID "0a1b2c3d-1111-2222-3333-444455556666"
#define SLICE "kubepods-burstable-pod0a1b2c3d_1111_2222_3333_444455556666.slice"
#define START (1000 * NS_PER_S)

static void assert_path(const char *path, const char *expected)
{
	struct tpp_process_info process = { .command = "x" };
	char copy[512], *rest = copy;
	const char *parent = "";

	snprintf(copy, sizeof(copy), "%s", path);
	for (const char *name; (name = strsep(&rest, "/")); parent = name)
		cgroup_name_read(&process, parent, name);
	assert_string_equal(process_text(&process).text, expected);
}

static void cgroups_give_units_containers_and_pods(void **state)
{
	(void)state;
	assert_path("", "x");
	assert_path("system.slice/nginx.service", "x nginx.service");
	assert_path("system.slice/udev.service/udev", "x udev.service");
	assert_path("user.slice/user@1000.service/app.slice/a.scope",
		    "x a.scope");
	assert_path("system.slice/a\\x2db\033\".service", "x a_x2db__.service");
	assert_path("system.slice/docker-" ID ".scope",
		    "x docker 3f2a9c0d11e2");
	assert_path("docker/" ID, "x docker 3f2a9c0d11e2");
	assert_path("docker/" ID "/system.slice/a.service",
		    "x a.service docker 3f2a9c0d11e2");
	assert_path("default/" ID, "x container 3f2a9c0d11e2");
	assert_path("kubepods.slice/" SLICE "/cri-containerd-" ID ".scope",
		    "x containerd 3f2a9c0d11e2 pod " UID);
	assert_path("containerd.service/" SLICE ":cri-containerd:" ID,
		    "x containerd 3f2a9c0d11e2 pod " UID);
	assert_path("kubepods/burstable/pod" UID "/" ID,
		    "x container 3f2a9c0d11e2 pod " UID);
	assert_path("kubepods.slice/" SLICE "/crio-" ID ".scope/container",
		    "x cri-o 3f2a9c0d11e2 pod " UID);
	assert_path("kubepods/pod" UID "/crio-" ID,
		    "x cri-o 3f2a9c0d11e2 pod " UID);
	assert_path("user@1000.service/user.slice/libpod-" ID
		    ".scope/container",
		    "x podman 3f2a9c0d11e2");
	assert_path("libpod_parent/libpod-" ID, "x podman 3f2a9c0d11e2");
	assert_path("machine-libpod_pod_" ID ".slice/libpod-" ID ".scope",
		    "x podman 3f2a9c0d11e2 pod 3f2a9c0d11e2");
	assert_path("libpod-conmon-" ID ".scope",
		    "x libpod-conmon-" ID ".scope");
}

static void a_switch_s_name_stays_text(void **state)
{
	struct tpp_name_info name = { .switch_id = 4, .instance = 1 };
	struct tpp_names *names = tpp_names_new(NULL);
	char label[TPP_LABEL_LEN];

	(void)state;
	assert_string_equal(tpp_names_label(names, 4, 2, label), "4:2");
	memset(name.name, '<', sizeof(name.name));
	memcpy(name.name, "a\033\"'\\\n\xff", 7);
	tpp_names_tell(names, &name);
	name.port = 2;
	tpp_names_tell(names, &name);
	tpp_names_label(names, 4, 2, label);
	assert_int_equal(strlen(label), 63 + 1 + 15);
	assert_int_equal(strspn(label, "a_:"), strlen(label));
	tpp_names_free(names);
}

static void a_reboot_is_no_clash_but_a_return_is(void **state)
{
	struct tpp_names *names = tpp_names_new(NULL);
	struct named_switch *sw = tpp_names_get(names, 4);
	const struct way way = { 0 };

	(void)state;
	tpp_names_sight(sw, 1, &way);
	sw->holder.seen = 0;
	tpp_names_sight(sw, 3, &way);
	assert_false(tpp_names_clashes(sw));
	sw->holder.seen = 0;
	tpp_names_sight(sw, 1, &way);
	assert_true(tpp_names_clashes(sw));
	tpp_names_free(names);
}

static void notes_survive_the_stream_as_text(void **state)
{
	struct note note = { .kind = NOTE_SENDER,
			     .text = "a b\033",
			     .time = 5 };
	uint8_t item[NOTE_MAX_ITEM], *end = item;
	struct reader in;

	(void)state;
	memset(note.box, '\'', sizeof(note.box) - 1);
	memset(note.process.unit, '@', sizeof(note.process.unit) - 1);
	note.process.pid = 7;
	stream_put_note(&end, &note);
	for (size_t len = 0; len < (size_t)(end - item) - 1; len++) {
		in = (struct reader){ item + 1, len, false };
		assert_int_not_equal(stream_get_note(&in, &note), 0);
	}
	in = (struct reader){ item + 1, end - item - 1, false };
	assert_int_equal(stream_get_note(&in, &note), 0);
	assert_string_equal(note.process.command, "a_b_");
	assert_int_equal(strspn(note.box, "_"), sizeof(note.box) - 1);
	assert_int_equal(strspn(note.process.unit, "@"), 127);
	assert_int_equal(note.process.pid, 7);
}

static const char *entry_at(const struct legend *legend, uint64_t time)
{
	return legend_text(legend, NOTE_ENTRY, 1, 2, time) ?: "unknown";
}

static void a_number_means_what_it_did_then(void **state)
{
	struct note note = { NOTE_ENTRY, START + 100 * NS_PER_S, .switch_id = 1,
			     .number = 2, .text = "new" };
	struct legend legend = { 0 };

	(void)state;
	legend_add(&legend, &note);
	note.time = START;
	strcpy(note.text, "old");
	legend_add(&legend, &note);
	assert_string_equal(entry_at(&legend, START - 60 * NS_PER_S),
			    "unknown");
	assert_string_equal(entry_at(&legend, START + 99 * NS_PER_S), "old");
	assert_string_equal(entry_at(&legend, START + 100 * NS_PER_S), "new");
	assert_string_equal(entry_at(&legend, START + 2 * NOTE_LASTS),
			    "unknown");
	legend_clear(&legend);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(cgroups_give_units_containers_and_pods),
		cmocka_unit_test(a_switch_s_name_stays_text),
		cmocka_unit_test(a_reboot_is_no_clash_but_a_return_is),
		cmocka_unit_test(notes_survive_the_stream_as_text),
		cmocka_unit_test(a_number_means_what_it_did_then),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
