// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Whether a NIC will segment the UDP wrapper, and spread it over its queues. */
#include <stdio.h>
#include <string.h>

#include "cli/cli.h"
#include "doctor.h"
#include "nic.h"

#define CHECK "nics"
#define USE_THE_OPTION \
	"for bulk TCP, use '--carrier auto' with a program that fits the TCP option, which every NIC can segment; over IPv6 the IPv6 option also works"

/* These offer to segment tunnels, and refuse some packets as they come. */
static const struct quirk {
	const char *driver;
	size_t longest_segmented; /* TPP; 0 if it goes by ports that it knows */
	size_t longest_summed; /* it takes longer ones that it cannot describe */
} quirks[] = {
	{ "bnxt_en", 0, 0 },
	{ "i40e", 246, 0 },
	{ "ice", 52, 246 },
	{ "mlx5_core", 0, 0 },
};

static const struct quirk *quirk_of(const struct nic *nic)
{
	for (size_t i = 0; i < ARRAY_SIZE(quirks); i++)
		if (!strcmp(quirks[i].driver, nic->driver))
			return &quirks[i];
	return NULL;
}

/* Each of these returns whether it had anything to report. */

static bool judge_segmenting(const struct nic *nic, const struct nic_load *load)
{
	const struct quirk *quirk = quirk_of(nic);
	char mend[192] = USE_THE_OPTION, why[96];

	if (nic->segments_tunnels == OFFLOAD_ABSENT) {
		snprintf(why, sizeof(why), "it cannot segment UDP tunnels");
	} else if (quirk && !quirk->longest_segmented) {
		snprintf(why, sizeof(why),
			 "it segments only tunnels on ports that it knows");
	} else if (nic->segments_tunnels == OFFLOAD_OFF) {
		snprintf(why, sizeof(why), "its offload for tunnels is off");
		snprintf(
			mend, sizeof(mend),
			"ethtool -K %s tx on sg on tso on tx-udp_tnl-segmentation on",
			nic->name);
	} else if (quirk && load->longest_tpp > quirk->longest_segmented) {
		snprintf(why, sizeof(why),
			 "a rule's TPP has %zu bytes, and it takes %zu",
			 load->longest_tpp, quirk->longest_segmented);
		snprintf(mend, sizeof(mend), "give that rule fewer --hops");
	} else {
		return false;
	}
	doctor_report(
		CHECK, VERDICT_WARN, mend,
		"%s (%s) leaves wrapped TCP to be segmented in software: %s",
		nic->name, nic->driver, why);
	return true;
}

/* The module finishes such a packet's checksum, and eBPF has no means to. */
static bool judge_summing(const struct nic *nic, const struct nic_load *load)
{
	const struct quirk *quirk = quirk_of(nic);
	char mend[96];

	if (!load->on_bpf || nic->sums != OFFLOAD_ON || !quirk ||
	    !quirk->longest_summed ||
	    load->longest_tpp <= quirk->longest_summed)
		return false;
	snprintf(mend, sizeof(mend),
		 "use fewer --hops, or the module, or 'ethtool -K %s tx off'",
		 nic->name);
	doctor_report(
		CHECK, VERDICT_WARN, mend,
		"%s (%s) may get checksums wrong behind a TPP of over %zu bytes, and a rule's has %zu",
		nic->name, nic->driver, quirk->longest_summed,
		load->longest_tpp);
	return true;
}

static bool judge_hashing(const struct nic *nic, unsigned int version)
{
	enum nic_hash hash = nic->udp_hash[version == 6];
	char mend[64];

	if (nic->rx_queues < 2 || hash == HASH_PORTS)
		return false;
	snprintf(mend, sizeof(mend), "ethtool -N %s rx-flow-hash udp%u sdfn",
		 nic->name, version);
	if (hash == HASH_UNKNOWN)
		doctor_report(
			CHECK, VERDICT_SKIP, NULL,
			"%s (%s) does not say whether it hashes UDP over IPv%u by port",
			nic->name, nic->driver, version);
	else
		doctor_report(
			CHECK, VERDICT_WARN, mend,
			"%s (%s) ignores UDP ports over IPv%u, so all of a peer's wrapped flows share one of its %u queues",
			nic->name, nic->driver, version, nic->rx_queues);
	return true;
}

void nic_judge(const struct nic *nic, const struct nic_load *load)
{
	bool reported = false;

	if (load->wraps) {
		reported |= judge_segmenting(nic, load);
		reported |= judge_summing(nic, load);
	}
	reported |= judge_hashing(nic, 4);
	reported |= judge_hashing(nic, 6);
	if (!reported)
		doctor_report(CHECK, VERDICT_OK, NULL,
			      "%s (%s) loses no offload to the wrapper",
			      nic->name, nic->driver);
}
