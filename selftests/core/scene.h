/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The boxes that most tests start from, and assertions on packets. */
#ifndef TPP_TEST_SCENE_H
#define TPP_TEST_SCENE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "craft.h"

#define WRITER 1 /* reads all; writes OutputPort and most registers */
#define READER 2 /* reads the switch's ID and port register 0, no more */
#define UNOWNED_REG (REG + 31)

/* Ends the boxes made below; cases are listed with SCENE() to have it run. */
int scene_end(void **state);
#define SCENE(test) cmocka_unit_test_teardown(test, scene_end)

/* Its prefixes cover hosts 0 to 127. Port 1 has this role. */
struct box *scene_box(__u32 id, __u8 role);
/* A bridge with the fabric ports 1 to 3, which allows writes. */
struct box *scene_switch(__u32 id);
/* The rule's slot. It matches every packet. */
__u32 scene_rule(struct box *box, const struct program *program, __u8 carrier);
/* The same for a rule that says more than its program. */
__u32 scene_rule_as(struct box *box, const struct program *program,
		    struct tpp_rule_spec spec);
/* Makes host 2 a live peer of host 1, on both carriers and IP versions. */
void scene_peers(struct box *box);

/* The next hook finds none of what the last one left in the working memory. */
void scene_other_cpu(struct box *box);

/* In by port 1 and out by port 2. Returns the first verdict other than PASS. */
int cross(struct box *box, struct packet *p);

/* A program as it is sent, and after switch 7 on the way to port 2. */
extern const struct program two_pushes, two_pushed;
/* The same two in the TCP option. */
extern const struct tcp_tpp two_asked, two_answered;

/* Data from host 1 to host 2, with timestamps and this option, or room for one. */
struct segment data_with(__u8 family, const struct tcp_tpp *option);
/* The ACK that answers it, with no room. */
struct segment ack_with(__u8 family, const struct tcp_tpp *option);

/* The packet is what craft_carried() makes of this program. */
void assert_carries(const struct packet *p, enum carrier carrier,
		    const struct program *program);

#define assert_packet(got, want)                                             \
	do {                                                                 \
		assert_int_equal((got)->len, (want)->len);                   \
		assert_memory_equal((got)->data, (want)->data, (want)->len); \
	} while (0)

#define assert_segment(got, segment)            \
	do {                                    \
		struct packet want_;            \
                                                \
		craft_segment(&want_, segment); \
		assert_packet(got, &want_);     \
	} while (0)

/* The hook passes the first segment on as the second. */
#define assert_turns(hook, box, port, from, to)                   \
	do {                                                      \
		struct segment from_ = (from), to_ = (to);        \
		struct packet p_;                                 \
                                                                  \
		craft_segment(&p_, &from_);                       \
		assert_int_equal(hook(box, port, &p_), TPP_PASS); \
		assert_segment(&p_, &to_);                        \
	} while (0)

/* The box's last result is this program. */
#define assert_result(box, program)                               \
	do {                                                      \
		__u8 bytes_[TPP_MAX_LEN];                         \
		__u32 len_ = encode(program, bytes_);             \
                                                                  \
		assert_int_equal((box)->record.tpp_len, len_);    \
		assert_memory_equal((box)->result, bytes_, len_); \
	} while (0)

/* The hook lets the packet pass as it came. */
#define assert_untouched(hook, box, port, p)                    \
	do {                                                    \
		struct packet was_ = *(p);                      \
                                                                \
		assert_int_equal(hook(box, port, p), TPP_PASS); \
		assert_packet(p, &was_);                        \
	} while (0)

#define for_each_family(family) for (__u8 family = 4; family <= 6; family += 2)

#endif /* TPP_TEST_SCENE_H */
