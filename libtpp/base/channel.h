/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A socket that carries netlink messages, to the kernel or to tppd, with one
 * request in flight at a time.
 */
#ifndef LIBTPP_CHANNEL_H
#define LIBTPP_CHANNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include <linux/netlink.h>

struct tpp_error;

/* Above the longest datagram: one attribute of 64 KiB and its headers. */
#define TPP_CHANNEL_BUFFER (68 * 1024UL)

struct tpp_channel {
	int fd;
	bool agent; /* the other end is tppd */
	uint32_t seq;
	char *buf;
};

/* Returns 0 or a negative errno, which becomes the request's. */
typedef int (*tpp_channel_fn)(const struct nlmsghdr *nlh, void *arg);

/* A timeout of 0 waits for ever. Closing a channel that failed is harmless. */
int tpp_channel_open_kernel(struct tpp_channel *channel, int protocol,
			    uint32_t timeout_ms, struct tpp_error *err);
int tpp_channel_open_agent(struct tpp_channel *channel, const char *path,
			   uint32_t timeout_ms, struct tpp_error *err);
void tpp_channel_close(struct tpp_channel *channel);

/* Asks for a receive buffer of `bytes`, past the system's limit if allowed. */
void tpp_channel_deepen(struct tpp_channel *channel, int bytes);
int tpp_channel_join(struct tpp_channel *channel, int group,
		     struct tpp_error *err);

/* Reads a datagram into `buf`. Returns its length or a negative errno. */
ssize_t tpp_channel_read(struct tpp_channel *channel, int flags);

/*
 * Sends `request` and hands each message of the answer to `fn`, which may be
 * NULL. Returns -EINTR after a whole dump that raced with a change.
 */
int tpp_channel_ask(struct tpp_channel *channel, struct nlmsghdr *request,
		    tpp_channel_fn fn, void *arg, struct tpp_error *err);

/* Where tppd listens for the calling thread's network namespace. */
int tpp_channel_agent_path(char *path, size_t size, struct tpp_error *err);

/* Files the attributes in `len` bytes under their types, up to `max`. */
void tpp_attrs_index(const void *start, size_t len, const struct nlattr **attrs,
		     unsigned int max);
/* The same, after a message's fixed header. NULL if it is too short. */
const void *tpp_attrs_of(const struct nlmsghdr *nlh, size_t header,
			 const struct nlattr **attrs, unsigned int max);
void tpp_attrs_nested(const struct nlattr *nest, const struct nlattr **attrs,
		      unsigned int max);
/* Copies an attribute's first `size` bytes, if it is there and has as many. */
bool tpp_attr_copy(const struct nlattr *attr, void *to, size_t size);
/* An absent or malformed attribute reads as 0, or as "". */
uint32_t tpp_attr_u32(const struct nlattr *attr);
const char *tpp_attr_string(const struct nlattr *attr);

#endif /* LIBTPP_CHANNEL_H */
