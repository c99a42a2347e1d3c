// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Sends captured frames across a lab, one at a time, and fails unless each
 * comes out as it went in. Prints how many there were.
 *
 *	replay due|rest ROOM DEVICE FAR_NETNS FAR_DEVICE MACS FILE...
 *
 * "due" picks the frames that must be stamped: unicast TCP and UDP, with at
 * most ROOM bytes of IP or made of TCP segments that can shrink. "rest" picks
 * all others. MACS is 24 hex digits: the destination that unicast frames are
 * given, and the source that all are.
 */
#include <err.h>
#include <fcntl.h>
#include <linux/if_packet.h>
#include <linux/virtio_net.h>
#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <pcap/pcap.h>
#include <poll.h>
#include <sched.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "endpoint.h"
#include "frame.h"

#define WAIT_MS 10000
#define CAPTURE_BUFFER (32 << 20)
/* More than any wrapper that the tests add. */
#define WRAPPER_MAX 256

struct replay {
	bool due;
	size_t room;
	int fd;
	pcap_t *far;
	unsigned char macs[2 * ETH_ALEN];
	unsigned int count;
	struct frame sent, arrived;
};

static pcap_t *open_capture(const char *netns, const char *device)
{
	char error[PCAP_ERRBUF_SIZE];
	int fd = open(netns, O_RDONLY);
	pcap_t *capture;

	if (fd < 0 || setns(fd, CLONE_NEWNET))
		err(1, "%s", netns);
	close(fd);
	capture = pcap_create(device, error);
	if (!capture)
		errx(1, "%s", error);
	pcap_set_snaplen(capture, FRAME_MAX_LEN);
	pcap_set_buffer_size(capture, CAPTURE_BUFFER);
	pcap_set_immediate_mode(capture, 1);
	pcap_set_promisc(capture, 1);
	if (pcap_activate(capture) < 0 || pcap_setnonblock(capture, 1, error))
		errx(1, "%s: %s", device, pcap_geterr(capture));
	return capture;
}

/* It was captured before segmentation, and must be sent that way. */
static bool is_offloaded(const struct frame *f)
{
	return f->proto == IPPROTO_TCP && f->len - f->l3 > ETH_DATA_LEN;
}

static bool is_due(const struct frame *f, size_t room)
{
	if (!f->unicast || f->fragment ||
	    (f->proto != IPPROTO_TCP && f->proto != IPPROTO_UDP))
		return false;
	return f->len - f->l3 <=
	       (is_offloaded(f) ? IP_MAXPACKET - WRAPPER_MAX : room);
}

static void transmit(int fd, struct frame *f)
{
	struct virtio_net_hdr offload = { 0 };
	struct iovec parts[] = { { &offload, sizeof(offload) },
				 { f->byte, f->len } };

	if (is_offloaded(f)) {
		offload.flags = VIRTIO_NET_HDR_F_NEEDS_CSUM;
		offload.gso_type = f->version == 4 ? VIRTIO_NET_HDR_GSO_TCPV4 :
						     VIRTIO_NET_HDR_GSO_TCPV6;
		offload.hdr_len = f->payload;
		offload.gso_size = ETH_DATA_LEN - (f->payload - f->l3);
		offload.csum_start = f->l4;
		offload.csum_offset = offsetof(struct tcphdr, check);
	}
	if (writev(fd, parts, 2) < 0)
		err(1, "send %zu bytes", f->len);
}

/* The lab's own nodes talk too, so the source address tells which is ours. */
static bool receive(struct replay *r)
{
	struct pollfd ready = { pcap_get_selectable_fd(r->far), POLLIN, 0 };
	const unsigned char *data;
	struct pcap_pkthdr *hdr;
	int got;

	while ((got = pcap_next_ex(r->far, &hdr, &data)) >= 0) {
		if (!got && poll(&ready, 1, WAIT_MS) <= 0)
			return false;
		if (got &&
		    frame_load(&r->arrived, DLT_EN10MB, data, hdr->caplen) &&
		    !memcmp(data + ETH_ALEN, r->sent.byte + ETH_ALEN, ETH_ALEN))
			return true;
	}
	return false;
}

/* No veth carries BIG TCP whole, so there the payload is what must match. */
static const char *check_segments(struct replay *r)
{
	const struct frame *sent = &r->sent, *part = &r->arrived;
	size_t at = sent->payload, len;

	do {
		len = part->len - part->payload;
		if (part->proto != IPPROTO_TCP ||
		    part->payload != sent->payload || len > sent->len - at ||
		    memcmp(part->byte + part->payload, sent->byte + at, len))
			return "has a segment that changed";
		at += len;
	} while (at < sent->len && receive(r));
	return at < sent->len ? "lost a segment" : NULL;
}

/* Returns what went wrong, if anything. */
static const char *cross(struct replay *r)
{
	struct frame *sent = &r->sent;

	if (sent->unicast)
		memcpy(sent->byte, r->macs, ETH_ALEN);
	memcpy(sent->byte + ETH_ALEN, r->macs + ETH_ALEN, ETH_ALEN);
	transmit(r->fd, sent);
	if (!receive(r))
		return "was lost";
	if (r->arrived.len < sent->len && sent->len > IP_MAXPACKET)
		return check_segments(r);
	if (r->arrived.len != sent->len)
		return "changed its length";
	return memcmp(r->arrived.byte, sent->byte, sent->len) ? "changed" :
								NULL;
}

static void replay_file(struct replay *r, const char *path)
{
	char error[PCAP_ERRBUF_SIZE];
	pcap_t *file = pcap_open_offline(path, error);
	const unsigned char *data;
	struct pcap_pkthdr *hdr;
	const char *problem;
	int got;

	if (!file)
		errx(1, "%s: %s", path, error);
	for (int i = 1; (got = pcap_next_ex(file, &hdr, &data)) == 1; i++) {
		if (!frame_load(&r->sent, pcap_datalink(file), data,
				hdr->caplen))
			errx(1, "%s: frame %d is not Ethernet", path, i);
		if (is_due(&r->sent, r->room) != r->due)
			continue;
		problem = cross(r);
		if (problem)
			errx(1, "%s: frame %d %s", path, i, problem);
		r->count++;
	}
	if (got != PCAP_ERROR_BREAK)
		errx(1, "%s: %s", path, pcap_geterr(file));
	pcap_close(file);
}

int main(int argc, char **argv)
{
	static struct replay r;

	if (argc < 8)
		errx(2, "the arguments are at the top of replay.c");
	r.due = !strcmp(argv[1], "due");
	r.room = number(argv[2], IP_MAXPACKET);
	r.fd = packet_socket(argv[3], 0);
	set_option(r.fd, SOL_PACKET, PACKET_VNET_HDR, 1);
	r.far = open_capture(argv[4], argv[5]);
	from_hex(argv[6], r.macs, sizeof(r.macs));
	for (int i = 7; i < argc; i++)
		replay_file(&r, argv[i]);
	printf("%u\n", r.count);
	return 0;
}
