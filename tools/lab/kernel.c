// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What the lab asks of the kernel directly, where iproute2 has no command. */
#include <errno.h>
#include <fcntl.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/ethtool.h>
#include <linux/genetlink.h>
#include <linux/sockios.h>

#include "base/channel.h"
#include "cli/cli.h"
#include "client/message.h"
#include "process.h"

#define LINK_TIMEOUT_MS 30000

bool kernel_has_family(const char *family)
{
	_Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX] = { 0 };
	struct nlmsghdr *request =
		tpp_msg_start(buf, GENL_ID_CTRL, CTRL_CMD_GETFAMILY, 0);
	struct tpp_channel channel;
	bool found;

	mnl_attr_put_strz(request, CTRL_ATTR_FAMILY_NAME, family);
	found = !tpp_channel_open_kernel(&channel, NETLINK_GENERIC, 0, NULL) &&
		!tpp_channel_ask(&channel, request, NULL, NULL, NULL);
	tpp_channel_close(&channel);
	return found;
}

int kernel_write(int folder, const char *file, const char *text)
{
	int fd = openat(folder, file, O_WRONLY | O_CLOEXEC), error;

	if (fd < 0)
		return -1;
	error = write(fd, text, strlen(text)) < 0 ? errno : 0;
	close(fd);
	errno = error;
	return error ? -1 : 0;
}

int kernel_set_sysctls(const struct sysctl *list, size_t count)
{
	for (; count--; list++) {
		struct label path =
			label_format("/proc/sys/net/%s", list->name);
		struct label value = label_format("%u\n", list->value);

		if (kernel_write(AT_FDCWD, path.text, value.text) &&
		    !(errno == ENOENT && list->optional))
			return cli_fail(
				"cannot set %s: %m; a lab needs a writable /proc/sys, IPv6 and multipath routing",
				path.text);
	}
	return 0;
}

int kernel_device_ioctl(const char *dev, unsigned long command,
			struct ifreq *request)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int status = 0;

	snprintf(request->ifr_name, sizeof(request->ifr_name), "%s", dev);
	/* A NIC may lack an offload, or be unable to turn it off. */
	if (fd < 0 || (ioctl(fd, command, request) &&
		       (command != SIOCETHTOOL || errno != EOPNOTSUPP)))
		status = cli_fail("cannot configure %s: %m", dev);
	if (fd >= 0)
		close(fd);
	return status;
}

static int ethtool(const char *dev, uint32_t command)
{
	struct ethtool_value value = { .cmd = command };
	struct ifreq request = { .ifr_data = (void *)&value };

	return kernel_device_ioctl(dev, SIOCETHTOOL, &request);
}

int kernel_disable_offloads(const char *dev)
{
	static const uint32_t commands[] = {
		ETHTOOL_STSO, ETHTOOL_SGSO,    ETHTOOL_SGRO,
		ETHTOOL_SSG,  ETHTOOL_STXCSUM, ETHTOOL_SRXCSUM,
	};

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (ethtool(dev, commands[i]))
			return EXIT_FAILURE;
	return 0;
}

/* A device drops all it is given until a worker has noticed its carrier. */
int kernel_await_link(const char *dev)
{
	uint64_t deadline = clock_ms() + LINK_TIMEOUT_MS;

	while (!interrupted()) {
		struct ifreq request = { 0 };

		if (kernel_device_ioctl(dev, SIOCGIFFLAGS, &request))
			break;
		/* This waits for that worker's lock, and may hurry it too. */
		if (ethtool(dev, ETHTOOL_GLINK))
			break;
		if (request.ifr_flags & IFF_RUNNING)
			return 0;
		if (clock_ms() > deadline)
			return cli_fail("%s did not come up in %d s", dev,
					LINK_TIMEOUT_MS / 1000);
		poll_pause();
	}
	return EXIT_FAILURE;
}
