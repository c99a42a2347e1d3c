// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The baseline gets what favours it: a loss is seen one way, at its receiver, and a
 * flow's path comes from the switches' own routing tables, so it is never wrong.
 */
#include <arpa/inet.h>
#include <net/if.h>
#include <linux/rtnetlink.h>
#include <stdalign.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include <libmnl/libmnl.h>

#include "cli/cli.h"
#include "lab/netns.h"
#include "traffic/random.h"
#include "votes.h"

#define MAX_HOSTS 16
#define SOURCE_PORTS 32
#define FIRST_SOURCE_PORT 4000
#define LISTEN_PORT 4999
#define MAX_PATH 8
#define AWAITED 65536
#define PATIENCE NS_PER_S
#define FULL_SIZE_EVERY 4
#define HEADERS (20 + 8)
#define ETHERNET 14
#define MESSAGE_SIZE 2048
/* As in the paper, a link needs 1% of the votes; and one flow cannot single one out. */
#define LEAST_SHARE 0.01
#define LEAST_FLOWS 3

struct voter {
	bool has_voted;
	unsigned int length;
	const struct port *path[MAX_PATH];
};

struct votes {
	const struct lab *lab;
	unsigned int host_count;
	struct prober_host {
		const struct node *node;
		struct in_addr addr;
		int listener, senders[SOURCE_PORTS];
	} hosts[MAX_HOSTS];
	struct voter flows[MAX_HOSTS * MAX_HOSTS * SOURCE_PORTS];
	struct awaited {
		uint64_t sent;
		uint32_t flow;
		bool arrived;
	} awaited[AWAITED];
	uint32_t next, oldest;
	uint64_t rate, random, began, bytes;
};

static int open_port(uint16_t port)
{
	const struct sockaddr_in own = { AF_INET, .sin_port = htons(port) };
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	const int may_fragment = IP_PMTUDISC_OMIT;

	if (fd >= 0 &&
	    !setsockopt(fd, IPPROTO_IP, IP_MTU_DISCOVER, &may_fragment,
			sizeof(may_fragment)) &&
	    !bind(fd, (const struct sockaddr *)&own, sizeof(own)))
		return fd;
	cli_warn("cannot open UDP port %u for probes: %m", port);
	if (fd >= 0)
		close(fd);
	return -1;
}

static int open_host(const struct node *node, void *arg)
{
	struct prober_host *host = arg;

	host->node = node;
	inet_pton(AF_INET, node_addr(node).text, &host->addr);
	memset(host->senders, -1, sizeof(host->senders));
	host->listener = open_port(LISTEN_PORT);
	for (int i = 0; i < SOURCE_PORTS; i++) {
		host->senders[i] = open_port(FIRST_SOURCE_PORT + i);
		if (host->senders[i] < 0)
			return EXIT_FAILURE;
	}
	return host->listener < 0;
}

struct votes *votes_start(const struct lab *lab, uint64_t rate, uint64_t seed)
{
	struct votes *votes = cli_alloc(1, sizeof(*votes));

	votes->lab = lab;
	votes->rate = rate;
	votes->random = seed;
	for_each_node(node, &lab->topology) {
		if (node->is_host && votes->host_count < MAX_HOSTS &&
		    netns_call(lab, node, open_host,
			       &votes->hosts[votes->host_count++])) {
			votes_stop(votes);
			return NULL;
		}
	}
	votes->began = tpp_now_ns();
	return votes;
}

void votes_stop(struct votes *votes)
{
	for (unsigned int i = 0;
	     votes && i < votes->host_count && votes->hosts[i].node; i++) {
		close(votes->hosts[i].listener);
		for (int port = 0; port < SOURCE_PORTS; port++)
			close(votes->hosts[i].senders[port]);
	}
	free(votes);
}

struct lookup {
	const struct prober_host *src, *dst;
	uint16_t sport;
	const struct port *in, *out;
};

static int take_route(const struct nlmsghdr *nlh, void *arg)
{
	struct lookup *lookup = arg;
	const struct nlattr *attr;

	mnl_attr_for_each(attr, nlh, sizeof(struct rtmsg))
		if (mnl_attr_get_type(attr) == RTA_OIF)
			for_each_port(port, lookup->in->node)
				if (if_nametoindex(port->dev) ==
				    mnl_attr_get_u32(attr))
					lookup->out = port;
	return MNL_CB_STOP;
}

static int look_up(const struct node *node, void *arg)
{
	struct mnl_socket *nl = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC);
	alignas(struct nlmsghdr) char buffer[MESSAGE_SIZE] = { 0 };
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buffer);
	struct rtmsg *route = mnl_nlmsg_put_extra_header(nlh, sizeof(*route));
	struct lookup *lookup = arg;
	ssize_t len;

	nlh->nlmsg_type = RTM_GETROUTE;
	nlh->nlmsg_flags = NLM_F_REQUEST;
	*route =
		(struct rtmsg){ AF_INET, .rtm_dst_len = 32, .rtm_src_len = 32 };
	mnl_attr_put_u32(nlh, RTA_SRC, lookup->src->addr.s_addr);
	mnl_attr_put_u32(nlh, RTA_DST, lookup->dst->addr.s_addr);
	mnl_attr_put_u32(nlh, RTA_IIF, if_nametoindex(lookup->in->dev));
	mnl_attr_put_u8(nlh, RTA_IP_PROTO, IPPROTO_UDP);
	mnl_attr_put_u16(nlh, RTA_SPORT, htons(lookup->sport));
	mnl_attr_put_u16(nlh, RTA_DPORT, htons(LISTEN_PORT));
	lookup->out = NULL;
	if (nl && mnl_socket_sendto(nl, nlh, nlh->nlmsg_len) > 0 &&
	    (len = mnl_socket_recvfrom(nl, buffer, sizeof(buffer))) > 0)
		mnl_cb_run(buffer, len, 0, 0, take_route, lookup);
	if (nl)
		mnl_socket_close(nl);
	return lookup->out ?
		       0 :
		       cli_fail("cannot look up a route on %s", node->name);
}

static int vote(struct votes *votes, uint32_t flow)
{
	struct voter *voter = &votes->flows[flow];
	struct lookup lookup = { &votes->hosts[flow / SOURCE_PORTS / MAX_HOSTS],
				 &votes->hosts[flow / SOURCE_PORTS % MAX_HOSTS],
				 .sport = FIRST_SOURCE_PORT +
					  flow % SOURCE_PORTS };

	if (voter->has_voted)
		return 0;
	voter->has_voted = true;
	lookup.out = lookup.src->node->ports;
	while (voter->length < MAX_PATH) {
		voter->path[voter->length++] = lookup.out;
		lookup.in = lookup.out->peer;
		if (lookup.in->node->is_host)
			break;
		if (netns_call(votes->lab, lookup.in->node, look_up, &lookup))
			return EXIT_FAILURE;
	}
	return 0;
}

static void send_probe(struct votes *votes, uint64_t now)
{
	unsigned int from = votes->next % votes->host_count;
	unsigned int to =
		(from + 1 +
		 random_next(&votes->random) % (votes->host_count - 1)) %
		votes->host_count;
	unsigned int port = random_next(&votes->random) % SOURCE_PORTS;
	const struct sockaddr_in dst = { AF_INET, htons(LISTEN_PORT),
					 .sin_addr = votes->hosts[to].addr };
	uint32_t payload[MESSAGE_SIZE / sizeof(uint32_t)] = { votes->next };
	size_t len = random_next(&votes->random) % FULL_SIZE_EVERY ?
			     sizeof(*payload) :
			     MIN(votes->lab->settings.mtu - HEADERS,
				 sizeof(payload));

	votes->awaited[votes->next++ % AWAITED] = (struct awaited){
		now, (from * MAX_HOSTS + to) * SOURCE_PORTS + port,
		sendto(votes->hosts[from].senders[port], payload, len, 0,
		       (const struct sockaddr *)&dst, sizeof(dst)) < 0
	};
	votes->bytes += ETHERNET + HEADERS + len;
}

int votes_tick(struct votes *votes)
{
	uint64_t now = tpp_now_ns();
	double due = (double)(now - votes->began) / NS_PER_S *
		     (double)votes->rate / 8 * votes->host_count;
	uint32_t serial;

	if (votes->host_count < 2)
		return cli_fail("votes need two hosts or more");
	for (unsigned int i = 0; i < votes->host_count; i++)
		while (recv(votes->hosts[i].listener, &serial, sizeof(serial),
			    0) > 0)
			votes->awaited[serial % AWAITED].arrived = true;
	for (; votes->oldest != votes->next; votes->oldest++) {
		const struct awaited *probe =
			&votes->awaited[votes->oldest % AWAITED];

		if (now - probe->sent < PATIENCE)
			break;
		if (!probe->arrived && vote(votes, probe->flow))
			return EXIT_FAILURE;
	}
	/* After a stall it sends no more at once than a listener can hold. */
	for (unsigned int sent = 0;
	     (double)votes->bytes < due && sent < 16 * MAX_HOSTS &&
	     votes->next - votes->oldest < AWAITED;
	     sent++)
		send_probe(votes, now);
	return 0;
}

static bool is_explained(const struct voter *voter, const struct port **blamed,
			 size_t count)
{
	for (unsigned int hop = 0; hop < voter->length; hop++)
		for (size_t i = 0; i < count; i++)
			if (voter->path[hop] == blamed[i])
				return true;
	return false;
}

/* The link with the most votes of flows that no blamed link explains; NULL if too few. */
static const struct port *elect(const struct votes *votes,
				const struct port **blamed, size_t count)
{
	const struct topology *topology = &votes->lab->topology;
	const struct port *first = &topology->links[0].a;
	struct score {
		double votes;
		unsigned int flows;
	} *scores =
		cli_alloc(2 * (size_t)topology->link_count, sizeof(*scores)),
	  best = { 0 };
	const struct port *winner = NULL;
	unsigned int voters = 0;

	for (const struct voter *voter = votes->flows;
	     voter < votes->flows + ARRAY_SIZE(votes->flows); voter++) {
		voters += voter->has_voted;
		if (is_explained(voter, blamed, count))
			continue;
		for (unsigned int hop = 0; hop < voter->length; hop++) {
			struct score *score = &scores[voter->path[hop] - first];

			score->votes += 1.0 / voter->length;
			score->flows++;
			if (score->votes > best.votes) {
				best = *score;
				winner = voter->path[hop];
			}
		}
	}
	free(scores);
	return best.flows >= LEAST_FLOWS && best.votes >= LEAST_SHARE * voters ?
		       winner :
		       NULL;
}

size_t votes_blame(const struct votes *votes, const struct port **blamed,
		   size_t room)
{
	size_t count = 0;

	while (count < room && (blamed[count] = elect(votes, blamed, count)))
		count++;
	return count;
}

uint64_t votes_bytes(const struct votes *votes)
{
	return votes->bytes;
}
