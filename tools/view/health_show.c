// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Prints what the health engine has found. */
#include <math.h>

#include "cli/cli.h"
#include "cli/show.h"
#include "health_run.h"
#include "queues/view.h"

#define TEXT_FLOWS 3

static void show_end(const char *key, const struct health_end *end)
{
	if (!out_json) {
		out_string(key, *end->name ? end->name :

				end->is_host ? "a host" :
					       "unknown");
		return;
	}
	out_object(key);
	out_nonzero("switch", end->switch_id);
	out_nonzero("port", end->port);
	out_string("name", *end->name ? end->name : NULL);
	out_bool("host", end->is_host);
	out_close();
}

static void show_share(const char *key, double share, int decimals)
{
	if (isnan(share)) {
		out_null(key);
		return;
	}
	out_double(key, share);
	out_as("%.*f%%", decimals, 100 * share);
}

void health_show_faults(const struct health_findings *findings)
{
	out_list("faults", "No link is at fault.");
	for (size_t i = 0; i < findings->fault_count; i++) {
		const struct health_fault *fault = &findings->faults[i];

		out_object(NULL);
		out_string("kind", health_kind_names[fault->kind]);
		show_end("from", &fault->from);
		show_end("to", &fault->to);
		out_bool("direction_known", fault->direction_known);
		out_json_only();
		show_share("loss", fault->loss, 2);
		out_double("age_s",
			   round((double)fault->age_ns / NS_PER_MS) / 1000);
		out_json_only();
		out_string("detail", fault->detail);
		if (!fault->direction_known && fault->kind != HEALTH_DOWN &&
		    fault->kind != HEALTH_FLAPPING)
			out_as("%s; it may be the other direction",
			       fault->detail);
		out_close();
	}
	out_close();
}

static void show_flows(const struct health_queue *queue)
{
	char text[TPP_TEXT_LEN];

	out_array("flows");
	for (unsigned int i = 0; i < queue->flow_count; i++) {
		const struct health_flow *each = &queue->flows[i];

		if (!out_json) {
			if (i < TEXT_FLOWS)
				out_format(NULL, "%.0f%% %s", 100 * each->share,
					   flow_label(&each->flow).text);
			continue;
		}
		out_object(NULL);
		show_ip("src", each->flow.src);
		show_ip("dst", each->flow.dst);
		out_string("proto", tpp_protocol_text(each->flow.proto, text));
		out_uint("sport", each->flow.sport);
		out_uint("dport", each->flow.dport);
		out_double("share", each->share);
		out_close();
	}
	out_close();
}

static void show_queues(const struct health_findings *findings)
{
	if (!out_json && !findings->queue_count)
		return;
	out_array("full_queues");
	for (size_t i = 0; i < findings->queue_count; i++) {
		const struct health_queue *queue = &findings->queues[i];

		out_object(NULL);
		show_end(out_json ? "from" : "full queue", &queue->from);
		show_end("to", &queue->to);
		show_share("load", queue->load, 0);
		out_uint("drops", queue->drops);
		out_uint(out_json ? "peak_bytes" : "peak", queue->peak_bytes);
		out_as("%s", size_label((double)queue->peak_bytes).text);
		show_flows(queue);
		out_close();
	}
	out_close();
}

static void show_links(const struct health_findings *findings)
{
	out_array("links");
	for (size_t i = 0; i < findings->link_count; i++) {
		const struct health_link *link = &findings->links[i];

		out_object(NULL);
		show_end("from", &link->from);
		show_end("to", &link->to);
		out_string("state", health_kind_names[link->state]);
		show_share("load", link->load, 0);
		out_string("measured_by",
			   link->counted ? "counters" : "probes");
		out_uint("sent", link->sent);
		out_uint("lost", link->lost);
		out_uint("drops", link->drops);
		show_share("loss", link->loss, 2);
		out_json_only();
		out_close();
	}
	out_close();
}

static void show_peers(const struct health_findings *findings)
{
	if (!out_json && !findings->peer_count)
		return;
	out_array("peers");
	for (size_t i = 0; i < findings->peer_count; i++) {
		const struct health_peer *peer = &findings->peers[i];

		out_object(NULL);
		show_ip(out_json ? "addr" : "peer", peer->addr);
		out_bool("alive", peer->alive);
		out_nonzero(out_json ? "rtt_us" : "rtt", peer->rtt_ns / 1000);
		if (peer->rtt_ns)
			out_as("%.3fms", (double)peer->rtt_ns / NS_PER_MS);
		out_uint("sent", peer->sent);
		out_uint("answered", peer->answered);
		out_uint("dead_flows", peer->dead_flows);
		out_close();
	}
	out_close();
}

void health_show(const struct health_findings *findings, bool with_links)
{
	double seconds = (double)findings->age_ns / NS_PER_S;
	double rate =
		seconds > 0 ? 8 * (double)findings->probe_bytes / seconds : 0;
	size_t unknown = 0;

	for (size_t i = 0; i < findings->link_count; i++)
		unknown += findings->links[i].state == HEALTH_UNKNOWN;
	if (out_json) {
		out_double("duration_s", round(1000 * seconds) / 1000);
		out_uint("probes", findings->probes);
		out_uint("probe_rate", (uint64_t)rate);
	} else {
		out_format("watched",
			   "%zu links for %.0fs, with %.0fkbit of probes%s",
			   findings->link_count / 2, seconds, rate / 1000,
			   unknown ? label_format(
					     "; %zu of them cannot be reached",
					     (unknown + 1) / 2)
					     .text :
				     "");
	}
	health_show_faults(findings);
	show_queues(findings);
	show_peers(findings);
	if (with_links || out_json)
		show_links(findings);
}
