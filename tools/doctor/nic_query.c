// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Asks a driver what ethtool would. None of these requests needs privilege. */
#include <errno.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <linux/ethtool.h>
#include <linux/sockios.h>

#include "cli/cli.h"
#include "nic.h"

#define BLOCK_BITS 32

struct driver {
	int fd;
	struct ifreq request;
};

/* Only their names are stable from one kernel to the next. */
struct features {
	struct ethtool_gstrings *names;
	struct ethtool_gfeatures *states;
};

static int ask(struct driver *driver, void *command)
{
	driver->request.ifr_data = command;
	return ioctl(driver->fd, SIOCETHTOOL, &driver->request) ? -errno : 0;
}

static int count_features(struct driver *driver)
{
	struct ethtool_sset_info *info =
		cli_alloc(1, sizeof(*info) + sizeof(*info->data));
	int result;

	info->cmd = ETHTOOL_GSSET_INFO;
	info->sset_mask = 1ULL << ETH_SS_FEATURES;
	result = ask(driver, info) ?: (int)info->data[0];
	free(info);
	return result;
}

static enum nic_offload state_of(const struct features *all, const char *name)
{
	for (size_t i = 0; i < all->names->len; i++) {
		const struct ethtool_get_features_block *block =
			&all->states->features[i / BLOCK_BITS];
		uint32_t bit = 1U << i % BLOCK_BITS;

		if (strncmp((char *)all->names->data + i * ETH_GSTRING_LEN,
			    name, ETH_GSTRING_LEN) != 0)
			continue;
		if (block->active & bit)
			return OFFLOAD_ON;
		return block->available & bit ? OFFLOAD_OFF : OFFLOAD_ABSENT;
	}
	return OFFLOAD_ABSENT;
}

static int query_offloads(struct driver *driver, struct nic *nic)
{
	int count = count_features(driver), result;
	size_t blocks = count / BLOCK_BITS + 1;
	struct features all;

	if (count < 0)
		return count;
	all.names = cli_alloc(1, sizeof(*all.names) +
					 (size_t)count * ETH_GSTRING_LEN);
	all.names->cmd = ETHTOOL_GSTRINGS;
	all.names->string_set = ETH_SS_FEATURES;
	all.names->len = count;
	all.states =
		cli_alloc(1, sizeof(*all.states) +
				     blocks * sizeof(*all.states->features));
	all.states->cmd = ETHTOOL_GFEATURES;
	all.states->size = blocks;
	result = ask(driver, all.names) ?: ask(driver, all.states);
	if (!result) {
		nic->segments_tunnels =
			state_of(&all, "tx-udp_tnl-segmentation");
		nic->sums = state_of(&all, "tx-checksum-ipv4") ?:
				    state_of(&all, "tx-checksum-ip-generic");
	}
	free(all.names);
	free(all.states);
	return result;
}

/* The wrapper's destination port is fixed, so only its source port tells. */
static enum nic_hash query_hash(struct driver *driver, uint32_t flow_type)
{
	struct ethtool_rxnfc hash = { .cmd = ETHTOOL_GRXFH,
				      .flow_type = flow_type };

	if (ask(driver, &hash))
		return HASH_UNKNOWN;
	return hash.data & RXH_L4_B_0_1 ? HASH_PORTS : HASH_ADDRESSES;
}

int nic_query(struct nic *nic)
{
	struct driver driver = { .fd = socket(AF_INET,
					      SOCK_DGRAM | SOCK_CLOEXEC, 0) };
	struct ethtool_drvinfo info = { .cmd = ETHTOOL_GDRVINFO };
	struct ethtool_rxnfc rings = { .cmd = ETHTOOL_GRXRINGS };
	int result;

	if (driver.fd < 0)
		return -errno;
	memcpy(driver.request.ifr_name, nic->name, sizeof(nic->name));
	result = ask(&driver, &info) ?: query_offloads(&driver, nic);
	memcpy(nic->driver, info.driver, sizeof(nic->driver) - 1);
	nic->rx_queues = ask(&driver, &rings) ? 0 : rings.data;
	nic->udp_hash[0] = query_hash(&driver, UDP_V4_FLOW);
	nic->udp_hash[1] = query_hash(&driver, UDP_V6_FLOW);
	close(driver.fd);
	return result;
}
