// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * What each sender has had stored is written with the histories themselves, so
 * the count of its losses is right even after a kill or a failed write.
 */
#include <sys/param.h>

#include "history/history_print.h"
#include "intake.h"

#define MAX_SENDERS 262144
#define MAX_PENDING (16 << 20)

struct account {
	struct sender sender;
	uint64_t pending; /* histories since the last commit */
	bool changed;
};

void intake_start(struct intake *intake, struct store *store,
		  struct netwatch *watch)
{
	*intake = (struct intake){
		.store = store,
		.watch = watch,
		.id = stream_random_id(),
		.senders = { .value_size = sizeof(struct account),
			     .max_count = MAX_SENDERS },
	};
}

static void note_failure(struct intake *intake, const struct tpp_error *err)
{
	if (!intake->failing)
		warn_limited("histories are being lost: %s", err->message);
	intake->failing = true;
	intake->pending = 0;
	for (size_t i = 0; i < intake->senders.count; i++)
		((struct account *)dict_value(&intake->senders, i))->pending =
			0;
}

static int write_accounts(struct intake *intake, struct tpp_error *err)
{
	struct store *store = intake->store;
	int ret = 0;

	for (size_t i = 0; i < intake->senders.count && !ret; i++) {
		struct account *account = dict_value(&intake->senders, i);
		struct sender sender = account->sender;

		if (!account->changed)
			continue;
		sender.stored += account->pending;
		sender.time = wall_clock();
		ret = store->ops->set_sender(store, intake->id, &sender, err);
	}
	return ret;
}

static void expire(struct intake *intake)
{
	struct tpp_error err;

	if (!intake->pending && now_ns() < intake->next_expiry)
		return;
	intake->next_expiry = now_ns() + NS_PER_S;
	if (intake->store->ops->expire(intake->store, wall_clock(), &err))
		note_failure(intake, &err);
}

void intake_commit(struct intake *intake)
{
	struct store *store = intake->store;
	struct tpp_error err;
	int ret =
		write_accounts(intake, &err) ?: store->ops->commit(store, &err);

	if (ret) {
		note_failure(intake, &err);
		/* Nothing else may ever make room for the next commit. */
		if (ret == -ENOSPC)
			expire(intake);
		return;
	}
	for (size_t i = 0; i < intake->senders.count; i++) {
		struct account *account = dict_value(&intake->senders, i);

		if (intake->failing && account->pending) {
			warn_limited("histories are being stored again");
			intake->failing = false;
		}
		account->sender.stored += account->pending;
		account->pending = 0;
		account->changed = false;
	}
	/* Under another ID the counts start afresh, and readers add them up. */
	if (intake->senders.count > MAX_SENDERS / 2) {
		dict_clear(&intake->senders);
		intake->id = stream_random_id();
	}
	expire(intake);
	intake->pending = 0;
}

static bool is_sound(struct reader in)
{
	struct history history;
	struct sketch sketch;

	while (in.left) {
		uint64_t item = get_uint(&in, 1);

		if (item == STREAM_HISTORY ? stream_get_history(&in, &history) :
		    item == STREAM_SKETCH  ? stream_get_sketch(&in, &sketch) :
					     -EBADMSG)
			return false;
	}
	return true;
}

static int take_item(struct intake *intake, struct account *account,
		     struct reader *in, struct tpp_error *err)
{
	struct store *store = intake->store;
	struct history history;
	struct sketch sketch;

	if (get_uint(in, 1) == STREAM_SKETCH) {
		stream_get_sketch(in, &sketch);
		return store->ops->add_sketch(store, &sketch, err);
	}
	stream_get_history(in, &history);
	if (netwatch_judge(intake->watch, &history)) {
		history_print_json(&history, NULL, stdout);
		if (fflush(stdout))
			warn_limited("cannot print an alert: %m");
	}
	account->pending++;
	account->changed = true;
	return store->ops->add_history(store, &history, err);
}

/* Messages from NATS may overtake each other. */
static void update(struct account *account, const struct sender *sender)
{
	struct sender *known = &account->sender;

	if (*known->name && sender->offered <= known->offered &&
	    sender->missed <= known->missed)
		return;
	memcpy(known->name, sender->name, sizeof(known->name));
	known->session = sender->session;
	known->offered = sender->offered;
	known->missed = sender->missed;
	account->changed = true;
}

static void take_notes(struct intake *intake, const struct sender *sender,
		       struct reader in)
{
	struct store *store = intake->store;
	struct reader ahead = in;
	struct tpp_error err;
	struct note note;

	while (ahead.left) {
		if (get_uint(&ahead, 1) != STREAM_NOTE ||
		    stream_get_note(&ahead, &note)) {
			warn_limited("ignoring a damaged message from %s",
				     sender->name);
			return;
		}
	}
	intake->pending += in.left;
	while (in.left) {
		get_uint(&in, 1);
		stream_get_note(&in, &note);
		note.seen = MAX(wall_clock(), note.time);
		if (store->ops->add_note(store, &note, &err))
			note_failure(intake, &err);
	}
	if (intake->pending >= MAX_PENDING)
		intake_commit(intake);
}

void intake_message(struct intake *intake, const void *message, size_t len)
{
	struct reader in = { message, len, false };
	struct account *account;
	struct sender sender;
	struct tpp_error err;

	if (stream_get_header(&in, &sender, &err)) {
		warn_limited("ignoring a message: %s", err.message);
		return;
	}
	if (len <= STREAM_MAX_MESSAGE && sender.notes) {
		take_notes(intake, &sender, in);
		return;
	}
	if (len > STREAM_MAX_MESSAGE || !is_sound(in)) {
		warn_limited("ignoring a damaged message from %s", sender.name);
		return;
	}
	account = dict_obtain(&intake->senders, &sender.session,
			      sizeof(sender.session));
	if (!account) {
		warn_limited("ignoring %s: too many senders", sender.name);
		return;
	}
	update(account, &sender);
	intake->pending += in.left;
	while (in.left)
		if (take_item(intake, account, &in, &err))
			note_failure(intake, &err);
	if (intake->pending >= MAX_PENDING)
		intake_commit(intake);
}

void intake_stop(struct intake *intake)
{
	intake_commit(intake);
	dict_clear(&intake->senders);
}
