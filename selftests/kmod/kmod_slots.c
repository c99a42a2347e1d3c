// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * kmod_slots CASE
 *
 * Puts the slotted qdisc on eth0, sends frames through it, and judges them as they
 * come out of its peer eth1. A slow machine can only make frames later, so cases
 * assert their order, and the least time that they take.
 */
#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <linux/virtio_net.h>

#include <tpp_slots.h>

#include "base/capacity.h"
#include "base/private.h"
#include "qdisc/tc.h"

#define FRAME 1000
#define BEST_EFFORT 0
#define MARK TPP_RESERVED_MARK(3)
#define QUICK TPP_FIXED_MINOR(5)
#define SLOW TPP_FIXED_MINOR(900)
#define MAX_FRAMES 256
#define BUFFER_BYTES (16 << 20)
#define PATIENCE_MS 30000
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define CHECK(holds) \
	((holds) ? (void)0 : errx(1, "line %d: %s", __LINE__, #holds))

struct options {
	struct tpp_slots_parms parms;
	struct tpp_slot slots[TPP_MAX_SLOTS + 1];
	struct tpp_shaper shapers[TPP_MAX_SHAPERS + 1];
	struct tpp_fixed_flow flows[TPP_MAX_FIXED_FLOWS + 1];
	size_t slot_count, shaper_count, flow_count;
};

struct frame {
	struct ethhdr eth;
	uint16_t path, number;
	char padding[FRAME - ETH_HLEN - 4];
};

struct state {
	struct tpp_slots_parms parms;
	struct tpp_slots_xstats own;
	struct tc_stats usual;
};

static struct tpp_channel channel;
static struct tc_device dev = { .channel = &channel, .name = "eth0" };
static struct tpp_error why;
static int out, in;
static uint32_t frame_ns;
static uint16_t sent, paths[MAX_FRAMES];

/* An epoch of twenty frames, in which inputs 1 and 2 have four and eight. */
static struct options usual(void)
{
	return (struct options){
		.parms = { .rate = FRAME * 8 * NS_PER_S / frame_ns,
			   .epoch_ns = 20 * frame_ns,
			   .limit = 1 << 20,
			   .slot_limit = 1 << 20 },
		.slots = { { 1, 4 * frame_ns }, { 2, 8 * frame_ns } },
		.shapers = { { FRAME * NS_PER_S / frame_ns, 3 * FRAME, 1 << 20,
			       MARK, 2 } },
		.slot_count = 2,
		.shaper_count = 1,
	};
}

static int set_under(uint32_t parent, const struct options *o)
{
	struct tc_message m;

	tc_begin(&m, &dev, RTM_NEWQDISC, parent, TPP_RESERVED_HANDLE,
		 TPP_SLOTS_KIND);
	if (o->parms.rate)
		mnl_attr_put(m.nlh, TCA_TPP_SLOTS_PARMS, sizeof(o->parms),
			     &o->parms);
	mnl_attr_put(m.nlh, TCA_TPP_SLOTS_SLOTS,
		     o->slot_count * sizeof(o->slots[0]), o->slots);
	mnl_attr_put(m.nlh, TCA_TPP_SLOTS_SHAPERS,
		     o->shaper_count * sizeof(o->shapers[0]), o->shapers);
	mnl_attr_put(m.nlh, TCA_TPP_SLOTS_FLOWS,
		     o->flow_count * sizeof(o->flows[0]), o->flows);
	return tc_finish(&m, &why);
}

static void set(const struct options *o)
{
	if (set_under(TC_H_ROOT, o))
		errx(1, "%s", why.message);
}

static int take_state(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[TCA_MAX + 1], *own[TCA_TPP_SLOTS_MAX + 1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, TCA_MAX);
	struct state *state = arg;

	if (!tc || tc->tcm_handle != TPP_RESERVED_HANDLE)
		return 0;
	tpp_attrs_nested(attrs[TCA_OPTIONS], own, TCA_TPP_SLOTS_MAX);
	CHECK(tpp_attr_copy(own[TCA_TPP_SLOTS_PARMS], &state->parms,
			    sizeof(state->parms)));
	CHECK(tpp_attr_copy(attrs[TCA_XSTATS], &state->own,
			    sizeof(state->own)));
	CHECK(tpp_attr_copy(attrs[TCA_STATS], &state->usual,
			    sizeof(state->usual)));
	return 0;
}

static struct state look(void)
{
	struct state state = { 0 };

	CHECK(!tc_dump(&dev, RTM_GETQDISC, take_state, &state, &why));
	return state;
}

static void set_option(int fd, int name, uint32_t value)
{
	if (setsockopt(fd, SOL_SOCKET, name, &value, sizeof(value)))
		err(1, "setsockopt");
}

static int open_socket(const char *name)
{
	struct sockaddr_ll at = { .sll_family = AF_PACKET,
				  .sll_protocol = htons(ETH_P_802_EX1),
				  .sll_ifindex = (int)if_nametoindex(name) };
	int fd = socket(AF_PACKET, SOCK_RAW, 0);

	if (fd < 0 || bind(fd, (struct sockaddr *)&at, sizeof(at)))
		err(1, "%s", name);
	set_option(fd, SO_SNDBUFFORCE, BUFFER_BYTES);
	set_option(fd, SO_RCVBUFFORCE, BUFFER_BYTES);
	return fd;
}

/* Returns how many the qdisc took. */
static int offer(uint16_t path, int count)
{
	struct frame frame = { .eth.h_proto = htons(ETH_P_802_EX1),
			       .path = path };
	int taken = 0;

	set_option(out, SO_PRIORITY, path ? TPP_RESERVED_HANDLE | path : 0);
	while (count--) {
		frame.number = ++sent;
		taken += send(out, &frame, sizeof(frame), 0) == FRAME;
	}
	return taken;
}

/* Fills `paths`. Each path must keep its order, and nothing may be left. */
static struct state collect(int count)
{
	static uint16_t latest[UINT16_MAX + 1];
	struct pollfd ready = { in, POLLIN, 0 };
	struct frame frame;
	struct state state;

	for (int i = 0; i < count; i++) {
		CHECK(poll(&ready, 1, PATIENCE_MS) == 1);
		CHECK(recv(in, &frame, sizeof(frame), 0) == FRAME);
		CHECK(frame.number > latest[frame.path]);
		latest[frame.path] = frame.number;
		paths[i] = frame.path;
	}
	state = look();
	CHECK(!state.usual.backlog && !state.usual.qlen);
	CHECK(!state.own.reserved_backlog);
	return state;
}

static int last_of(uint16_t path)
{
	int i = MAX_FRAMES - 1;

	while (paths[i] != path)
		CHECK(i--);
	return i;
}

/* In frames' times. */
static uint64_t time_to_send(uint16_t path, int count)
{
	uint64_t start = tpp_now_ns();

	collect(offer(path, count));
	return (tpp_now_ns() - start) / frame_ns;
}

static void keeps_to_slots(struct options *o)
{
	struct state state;

	set(o);
	/* Four in each of six epochs, less the credit of three. */
	CHECK(time_to_send(1, 24) >= 5 * 20 - 4 - 3);
	state = look();
	CHECK(state.own.reserved_packets == 24);
	CHECK(state.own.reserved_bytes == 24ULL * FRAME);
	CHECK(state.own.max_wait_ns >= 16ULL * frame_ns);
}

static void isolates(struct options *o)
{
	set(o);
	CHECK(offer(BEST_EFFORT, 60) == 60);
	CHECK(offer(2, 60) == 60);
	CHECK(offer(1, 8) == 8);
	collect(128);
	CHECK(last_of(1) < last_of(2) && last_of(1) < last_of(BEST_EFFORT));
}

static void lends_idle_slots(struct options *o)
{
	struct tpp_capacity capacity = { .ifindex = dev.ifindex };

	o->slots[1].ns = 16 * frame_ns;
	set(o);
	CHECK(time_to_send(BEST_EFFORT, 40) >= 40 - 1 - 4);
	CHECK(look().usual.packets == 40 && !look().own.reserved_packets);
	CHECK(!tpp_capacity_find(&capacity, 1, &why));
	CHECK(capacity.rate == o->parms.rate);
}

static void shapes(struct options *o)
{
	set(o);
	/* At an eighth of the link's rate, after its burst and one more. */
	CHECK(time_to_send(MARK, 12) >= (12 - 3 - 1) * 8ULL);
	CHECK(look().own.reserved_packets == 12 && look().own.shapers == 1);
}

static void hurries_strays(struct options *o)
{
	set(o);
	CHECK(offer(BEST_EFFORT, 60) == 60);
	CHECK(offer(9, 5) == 5);
	CHECK(collect(65).own.stray_packets == 5);
	CHECK(last_of(9) < last_of(BEST_EFFORT));
}

static void limits_each_queue(struct options *o)
{
	int others, slotted, shaped;
	struct state state;

	o->parms.limit = o->parms.slot_limit = o->shapers[0].limit = 5 * FRAME;
	set(o);
	others = offer(BEST_EFFORT, 40);
	slotted = offer(1, 40);
	shaped = offer(MARK, 40);
	CHECK(others >= 5 && slotted >= 5 && shaped >= 5);
	state = collect(others + slotted + shaped);
	CHECK(state.own.reserved_drops == 40ULL - slotted && slotted < 40);
	CHECK(state.own.shaper_drops == 40ULL - shaped && shaped < 40);
	CHECK(state.usual.drops == 120U - others - slotted - shaped);
}

static int fill_every_queue(void)
{
	int taken = offer(BEST_EFFORT, 20);

	taken += offer(1, 20);
	taken += offer(2, 20);
	taken += offer(MARK, 20);
	return taken + offer(9, 20);
}

static void changes_without_loss(struct options *o)
{
	struct state state;

	set(o);
	CHECK(fill_every_queue() == 100);
	state = look();
	CHECK(state.usual.backlog == state.usual.qlen * FRAME);
	o->slots[0] = o->slots[1];
	o->slots[1] = (struct tpp_slot){ 7, frame_ns };
	o->parms.guard_ns = 2 * frame_ns;
	set(o);
	o->shaper_count = 0;
	set(o);
	state = collect(100);
	CHECK(!state.usual.drops && state.own.stray_packets > 20);
}

static void set_down(void)
{
	struct ifreq request = { .ifr_name = "eth0" };

	CHECK(!ioctl(out, SIOCSIFFLAGS, &request));
}

/* Newer kernels count by a note on each packet, which a segment inherits. */
static void counts_segments(struct options *o)
{
	struct __attribute__((packed)) {
		struct virtio_net_hdr gso;
		struct ethhdr eth;
		struct iphdr ip;
		struct tcphdr tcp;
		char data[5 * 500];
	} large = {
		.gso = { .flags = VIRTIO_NET_HDR_F_NEEDS_CSUM,
			 .gso_type = VIRTIO_NET_HDR_GSO_TCPV4,
			 .gso_size = 500,
			 .csum_start = ETH_HLEN + sizeof(struct iphdr),
			 .csum_offset = offsetof(struct tcphdr, check) },
		.eth.h_proto = htons(ETH_P_IP),
		.ip = { .version = 4,
			.ihl = 5,
			.protocol = IPPROTO_TCP,
			.tot_len = htons(40 + sizeof(large.data)) },
		.tcp.doff = 5,
	};
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
				  .sll_protocol = htons(ETH_P_IP),
				  .sll_ifindex = (int)dev.ifindex };
	int fd = socket(AF_PACKET, SOCK_RAW, 0), on = 1;

	set(o);
	CHECK(!setsockopt(fd, SOL_PACKET, PACKET_VNET_HDR, &on, sizeof(on)));
	CHECK(sendto(fd, &large, sizeof(large), 0, (struct sockaddr *)&to,
		     sizeof(to)) == sizeof(large));
	/* This one leaves behind them. */
	CHECK(collect(offer(BEST_EFFORT, 1)).usual.packets == 5 + 1);
}

static void ends_with_packets(struct options *o)
{
	set(o);
	fill_every_queue();
	tc_delete_root(&dev, TPP_RESERVED_HANDLE);
	CHECK(!look().parms.rate);
	set(o);
	fill_every_queue();
	CHECK(look().usual.qlen);
	set_down();
	collect(0);
}

static void refused(const struct options *good, struct options *bad,
		    const char *words)
{
	CHECK(set_under(TC_H_ROOT, bad) == -EINVAL);
	if (!strstr(why.message, words))
		errx(1, "'%s' is not in: %s", words, why.message);
	CHECK(look().parms.epoch_ns == good->parms.epoch_ns);
	CHECK(look().own.shapers == good->shaper_count);
}

#define REFUSED(change, words)           \
	do {                             \
		struct options bad = *o; \
		bad.parms.epoch_ns += 1; \
		bad.change;              \
		refused(o, &bad, words); \
	} while (0)

static void refuses(struct options *o)
{
	CHECK(!tc_add_htb(&dev, 1 << 16, 0, 1, &why));
	CHECK(!tc_set_class(
		&dev,
		&(struct tc_class){ 1 << 16, 1 << 16 | 1, .quantum = FRAME },
		&why));
	CHECK(set_under(1 << 16 | 1, o) == -EOPNOTSUPP);
	CHECK(strstr(why.message, "must be the root"));
	CHECK(set_under(TC_H_ROOT, &(struct options){ 0 }) == -EINVAL);
	set(o);
	REFUSED(parms.rate = 0, "are required");
	REFUSED(parms.rate = TPP_SLOTS_MIN_RATE - 1, "link's rate");
	REFUSED(parms.rate = TPP_SLOTS_MAX_RATE + 1, "link's rate");
	REFUSED(parms.epoch_ns = 0, "epoch must");
	REFUSED(parms.epoch_ns = TPP_SLOTS_MAX_EPOCH_NS + 1, "epoch must");
	REFUSED(parms.limit = 0, "queue's limit");
	REFUSED(parms.slot_limit = UINT32_MAX, "queue's limit");
	REFUSED(parms.guard_ns = UINT32_MAX, "longer than the epoch");
	REFUSED(slots[1].ns = UINT32_MAX, "longer than the epoch");
	REFUSED(slots[1].ns = 0, "must have a length");
	REFUSED(slots[1].input = 1, "ascending");
	REFUSED(slots[1].input = MARK, "port numbers");
	REFUSED(slot_count = TPP_MAX_SLOTS + 1, "at most 128");
	REFUSED(shaper_count = TPP_MAX_SHAPERS + 1, "at most 240");
	REFUSED(shapers[bad.shaper_count++] = o->shapers[0], "of its own");
	REFUSED(shapers[0].mark = TPP_RESERVED_MARK(TPP_MAX_SHAPERS), "mark");
	REFUSED(shapers[0].rate = 0, "shaper's rate");
	REFUSED(shapers[0].burst = UINT32_MAX, "burst");
	REFUSED(shapers[0].limit = 0, "needs a limit");
	REFUSED(shapers[0].input = 0, "shaper's input");
}

static void use_classes(struct options *o)
{
	o->slot_count = o->shaper_count = 0;
	o->flows[0] = (struct tpp_fixed_flow){ o->parms.rate, 30 * FRAME,
					       1 << 20, QUICK, 0 };
	o->flows[1] = (struct tpp_fixed_flow){ o->parms.rate, 30 * FRAME,
					       1 << 20, SLOW, 6 };
	o->flow_count = 2;
}

static void serves_classes(struct options *o)
{
	uint64_t start;

	use_classes(o);
	set(o);
	CHECK(offer(BEST_EFFORT, 40) + offer(SLOW, 30) + offer(QUICK, 10) ==
	      80);
	/* What waits outlasts a change, and keeps its order. */
	set(o);
	CHECK(collect(80).own.reserved_packets == 40);
	CHECK(last_of(QUICK) < last_of(SLOW));
	CHECK(last_of(SLOW) < last_of(BEST_EFFORT));

	o->flows[0].rate /= 8;
	o->flows[0].burst = 3 * FRAME;
	o->flows[0].limit = 12 * FRAME;
	set(o);
	CHECK(time_to_send(QUICK, 12) >= (12 - 3 - 1) * 8ULL);

	/* At this rate the last would outwait our patience, but the rate is raised. */
	o->flows[0].rate = TPP_SLOTS_MIN_RATE;
	o->flows[0].limit = 100 * FRAME;
	set(o);
	CHECK(offer(QUICK, 60) == 60);
	o->flows[0].rate = o->parms.rate;
	set(o);
	start = tpp_now_ns();
	collect(60);
	CHECK(tpp_now_ns() - start < PATIENCE_MS * NS_PER_MS);

	o->flows[0].rate = TPP_SLOTS_MIN_RATE;
	o->flows[0].limit = 12 * FRAME;
	set(o);
	CHECK(offer(QUICK, 40) < 40 && look().own.shaper_drops);
	o->flow_count = 0;
	set(o);
	CHECK(look().usual.qlen);
	set_down();
	CHECK(!look().usual.backlog && !look().usual.qlen);
}

static void refuses_classes(struct options *o)
{
	use_classes(o);
	set(o);
	REFUSED(slot_count = 1, "not both");
	REFUSED(flows[1].minor = QUICK, "ascending");
	REFUSED(flows[1].minor = MARK, "from 0xf000");
	REFUSED(flows[1].rank = TPP_CLASSES, "a class from");
	REFUSED(flows[1].rate = 0, "needs a rate");
	REFUSED(flows[1].limit = 0, "needs a limit");
	REFUSED(flow_count = TPP_MAX_FIXED_FLOWS + 1, "at most 1024");
	for (uint32_t i = 0; i < TPP_MAX_FIXED_FLOWS; i++) {
		o->flows[i] = o->flows[0];
		o->flows[i].minor = TPP_FIXED_MINOR(i);
	}
	o->flow_count = TPP_MAX_FIXED_FLOWS;
	set(o);
	CHECK(collect(offer(TPP_FIXED_MINOR(1023), 2)).own.reserved_packets ==
	      2);
}

static void takes_the_most(struct options *o)
{
	for (uint32_t i = 0; i < TPP_MAX_SHAPERS; i++) {
		o->shapers[i] = o->shapers[0];
		o->shapers[i].mark = TPP_RESERVED_MARK(i);
		o->shapers[i].input = 1 + i % TPP_MAX_SLOTS;
	}
	for (uint32_t i = 0; i < TPP_MAX_SLOTS; i++)
		o->slots[i] = (struct tpp_slot){ i + 1, frame_ns / 8 };
	o->slot_count = TPP_MAX_SLOTS;
	o->shaper_count = TPP_MAX_SHAPERS;
	set(o);
	for (int i = TPP_MAX_SHAPERS - 1; i >= 0; i -= 7)
		CHECK(offer(TPP_RESERVED_MARK(i), 1));
	CHECK(collect(sent).own.reserved_packets == sent);
}

static const struct {
	const char *name;
	void (*run)(struct options *o);
} cases[] = {
	{ "slots", keeps_to_slots },	    { "isolation", isolates },
	{ "idle", lends_idle_slots },	    { "shaper", shapes },
	{ "strays", hurries_strays },	    { "limits", limits_each_queue },
	{ "change", changes_without_loss }, { "segments", counts_segments },
	{ "end", ends_with_packets },	    { "refusals", refuses },
	{ "most", takes_the_most },	    { "classes", serves_classes },
	{ "flows", refuses_classes },
};

int main(int argc, char **argv)
{
	const char *slow = getenv("TPP_TEST_SLOW");
	struct options options;

	/* Offering a frame must take far less time than sending it. */
	frame_ns =
		3 * NS_PER_MS + strtoul(slow ?: "1", NULL, 10) * NS_PER_MS / 2;
	options = usual();
	dev.ifindex = if_nametoindex(dev.name);
	CHECK(!tpp_channel_open_kernel(&channel, NETLINK_ROUTE, 0, &why));
	out = open_socket("eth0");
	in = open_socket("eth1");
	memset(paths, 0xff, sizeof(paths));
	for (size_t i = 0; argc == 2 && i < COUNT(cases); i++) {
		if (strcmp(argv[1], cases[i].name) != 0)
			continue;
		tc_delete_root(&dev, TPP_RESERVED_HANDLE);
		cases[i].run(&options);
		return 0;
	}
	errx(2, "usage: kmod_slots CASE");
}
