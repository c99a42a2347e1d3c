// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Creates and removes the files under /run/tpp. */
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/channel.h"
#include "common/util.h"
#include "listener.h"

#define BACKLOG 128

static int cannot(const char *verb, const char *path, struct tpp_error *err)
{
	int code = errno;

	return tpp_fail(err, -code, "cannot %s %s: %s%s", verb, path,
			strerror(code),
			code == EACCES ? "; run tppd as root" : "");
}

static int make_folder(const struct listener *listener, struct tpp_error *err)
{
	char copy[sizeof(listener->path)];
	const char *folder =
		dirname(memcpy(copy, listener->path, sizeof(copy)));

	if (mkdir(folder, 0755))
		return errno == EEXIST ? 0 : cannot("create", folder, err);
	/* Whatever the umask, anyone may ask for the status. */
	return chmod(folder, 0755) ? cannot("open up", folder, err) : 0;
}

/* -EAGAIN if the last owner removed the file just as we locked it. */
static int try_lock(struct listener *listener, struct tpp_error *err)
{
	struct stat st;
	int ret = 0;

	listener->lock = open(listener->lock_path,
			      O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
	if (listener->lock < 0)
		return cannot("create", listener->lock_path, err);
	if (flock(listener->lock, LOCK_EX | LOCK_NB))
		ret = tpp_fail(
			err, -EBUSY,
			"another tppd runs in this network namespace; stop it, or reload it with SIGHUP");
	else if (!fstat(listener->lock, &st) && !st.st_nlink)
		ret = -EAGAIN;
	if (ret)
		close(listener->lock);
	return ret;
}

int listener_claim(struct listener *listener, struct tpp_error *err)
{
	int ret =
		tpp_channel_agent_path(listener->path, sizeof(listener->path), err) ?:
			make_folder(listener, err);

	if (ret)
		return ret;
	listener->fd = -1;
	snprintf(listener->lock_path, sizeof(listener->lock_path), "%s.lock",
		 listener->path);
	snprintf(listener->numbers_path, sizeof(listener->numbers_path),
		 "%s.numbers", listener->path);
	snprintf(listener->saved_path, sizeof(listener->saved_path), "%s.saved",
		 listener->path);
	do
		ret = try_lock(listener, err);
	while (ret == -EAGAIN);
	/* With the lock ours, a socket can only be a dead tppd's. */
	if (!ret)
		unlink(listener->path);
	return ret;
}

int listener_listen(struct listener *listener, struct tpp_error *err)
{
	struct sockaddr_un addr = { .sun_family = AF_UNIX };

	memcpy(addr.sun_path, listener->path, sizeof(listener->path));
	listener->fd = socket(AF_UNIX,
			      SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (listener->fd < 0 ||
	    bind(listener->fd, (struct sockaddr *)&addr, sizeof(addr)) ||
	    chmod(listener->path, 0666) || listen(listener->fd, BACKLOG))
		return cannot("listen on", listener->path, err);
	return 0;
}

void listener_close(struct listener *listener)
{
	if (listener->fd >= 0) {
		unlink(listener->path);
		close(listener->fd);
	}
	unlink(listener->lock_path);
	close(listener->lock);
}
