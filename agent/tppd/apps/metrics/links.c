// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <math.h>

#include <tpp/units.h>

#include "apps/health/health_app.h"
#include "common/util.h"
#include "links.h"

#define ID_LEN 48

static const char *end_name(const struct health_end *end)
{
	if (*end->name)
		return end->name;
	return end->is_host ? "host" : "unknown";
}

/* The numbers keep links apart where two switches have one name. `key` may be NULL. */
static void write_link(struct metrics_page *page, const struct health_end *from,
		       const struct health_end *to, const char *key,
		       const char *word, double value)
{
	char id[ID_LEN];

	snprintf(id, sizeof(id), "%u:%u-%u:%u", from->switch_id, from->port,
		 to->switch_id, to->port);
	if (!isnan(value))
		metric_value(page, "",
			     LABELS("from", end_name(from), "to", end_name(to),
				    "id", id, key, word),
			     value);
}

static bool same_port(const struct health_end *a, const struct health_end *b)
{
	return a->switch_id == b->switch_id && a->port == b->port;
}

static bool is_congested(const struct health_findings *found,
			 const struct health_link *link)
{
	for (size_t i = 0; i < found->queue_count; i++)
		if (same_port(&found->queues[i].from, &link->from) &&
		    same_port(&found->queues[i].to, &link->to))
			return true;
	return false;
}

static void write_links(struct metrics_page *page,
			const struct health_findings *found)
{
	const struct health_link *link, *end = found->links + found->link_count;

#define FAMILY(name, type, help, key, word, value)                          \
	do {                                                                \
		metric_family(page, name, type, help);                      \
		for (link = found->links; link < end; link++)               \
			write_link(page, &link->from, &link->to, key, word, \
				   (double)(value));                        \
	} while (0)

	FAMILY("tpp_link_state", "gauge",
	       "1, with the link's state: ok, unknown or its kind of fault.",
	       "state", health_kind_names[link->state], 1);
	FAMILY("tpp_link_load_ratio", "gauge",
	       "What the link lately carried, as a share of its capacity.",
	       NULL, NULL, link->load);
	FAMILY("tpp_link_loss_ratio", "gauge",
	       "The share of packets that were lately lost on the link.", NULL,
	       NULL, link->loss);
	FAMILY("tpp_link_sent_packets_total", "counter",
	       "Packets sent on the link.", NULL, NULL, link->sent);
	FAMILY("tpp_link_lost_packets_total", "counter",
	       "Of those, the ones that never arrived.", NULL, NULL,
	       link->lost);
	FAMILY("tpp_link_queue_drops_total", "counter",
	       "Packets that the queue in front of the link dropped.", NULL,
	       NULL, link->drops);
	FAMILY("tpp_link_congested", "gauge",
	       "1 if that queue has lately overflowed or run deep.", NULL, NULL,
	       is_congested(found, link));
#undef FAMILY
}

static void write_faults(struct metrics_page *page,
			 const struct health_findings *found)
{
	metric_family(page, "tpp_link_fault", "gauge",
		      "1 for each fault that tpp health would name.");
	for (size_t i = 0; i < found->fault_count; i++)
		write_link(page, &found->faults[i].from, &found->faults[i].to,
			   "kind", health_kind_names[found->faults[i].kind], 1);
}

static void write_peer(struct metrics_page *page,
		       const struct health_peer *peer, double value)
{
	char text[TPP_TEXT_LEN];

	metric_value(page, "", LABELS("peer", tpp_ip_format(peer->addr, text)),
		     value);
}

static void write_peers(struct metrics_page *page,
			const struct health_findings *found)
{
	const struct health_peer *peer, *end = found->peers + found->peer_count;

	metric_family(page, "tpp_peer_up", "gauge",
		      "1 if the peer answers probes.");
	for (peer = found->peers; peer < end; peer++)
		write_peer(page, peer, peer->alive);
	metric_family(page, "tpp_peer_rtt_seconds", "gauge",
		      "The smoothed round trip to a peer that answers.");
	for (peer = found->peers; peer < end; peer++)
		if (peer->alive)
			write_peer(page, peer, (double)peer->rtt_ns / NS_PER_S);
	metric_family(page, "tpp_peer_probes_total", "counter",
		      "Probes sent to the peer.");
	for (peer = found->peers; peer < end; peer++)
		write_peer(page, peer, (double)peer->sent);
	metric_family(page, "tpp_peer_answers_total", "counter",
		      "Probes that the peer answered.");
	for (peer = found->peers; peer < end; peer++)
		write_peer(page, peer, (double)peer->answered);
}

void links_write(struct metrics_page *page, const struct app_env *env)
{
	void *health = app_state(env, &health_app_ops);
	struct health_findings found;

	if (!health)
		return;
	if (health_app_findings(health, &found)) {
		warn_limited("metrics: out of memory, so links are left out");
		return;
	}
	write_links(page, &found);
	write_faults(page, &found);
	write_peers(page, &found);
	metric_single(page, "tpp_health_probe_bytes_total",
		      "Bytes of the probes that watch the links.",
		      (double)found.probe_bytes);
	health_findings_free(&found);
}
