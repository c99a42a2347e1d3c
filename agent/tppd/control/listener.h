/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The control socket's file, and the lock that allows one tppd a namespace. */
#ifndef TPPD_LISTENER_H
#define TPPD_LISTENER_H

#include <tpp/error.h>

struct listener {
	char path[64];
	char lock_path[72];
	char saved_path[72]; /* for saved.h; it stays */
	char numbers_path[80]; /* for netstate/numbers.h; it stays too */
	int lock;
	int fd; /* -1 until listener_listen() */
};

/* Claims this network namespace. Close the listener only if this succeeds. */
int listener_claim(struct listener *listener, struct tpp_error *err);
int listener_listen(struct listener *listener, struct tpp_error *err);
void listener_close(struct listener *listener);

#endif /* TPPD_LISTENER_H */
