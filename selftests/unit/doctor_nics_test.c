// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What tpp doctor says of a NIC, given what its driver has said. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "doctor/doctor.h"
#include "doctor/nic.h"

static struct {
	enum verdict verdict;
	char detail[256], mend[256];
} reports[4];
static size_t count;

void doctor_report(const char *check, enum verdict verdict, const char *mend,
		   const char *format, ...)
{
	va_list args;

	assert_string_equal(check, "nics");
	assert_in_range(count, 0, 3);
	reports[count].verdict = verdict;
	snprintf(reports[count].mend, sizeof(reports->mend), "%s", mend ?: "");
	va_start(args, format);
	vsnprintf(reports[count++].detail, sizeof(reports->detail), format,
		  args);
	va_end(args);
}

static struct nic able(const char *driver)
{
	struct nic nic = { "eth7",     "", OFFLOAD_ON,
			   OFFLOAD_ON, 8,  { HASH_PORTS, HASH_PORTS } };

	snprintf(nic.driver, sizeof(nic.driver), "%s", driver);
	return nic;
}

static size_t judge(struct nic nic, struct nic_load load)
{
	count = 0;
	nic_judge(&nic, &load);
	return count;
}

static struct nic_load wrapping(size_t tpp)
{
	return (struct nic_load){ .wraps = true, .longest_tpp = tpp };
}

static void assert_fine(struct nic nic, struct nic_load load)
{
	assert_int_equal(judge(nic, load), 1);
	assert_int_equal(reports->verdict, VERDICT_OK);
}

static void assert_warned(size_t i, const char *detail, const char *mend)
{
	assert_int_equal(reports[i].verdict, VERDICT_WARN);
	assert_non_null(strstr(reports[i].detail, detail));
	assert_non_null(strstr(reports[i].mend, mend));
}

static void segmenting_in_software_is_named_with_its_mend(void **state)
{
	struct nic nic = able("ixgbe");

	(void)state;
	assert_fine(nic, wrapping(1000));
	nic.segments_tunnels = OFFLOAD_OFF;
	assert_int_equal(judge(nic, wrapping(0)), 1);
	assert_warned(
		0, "eth7 (ixgbe)",
		"ethtool -K eth7 tx on sg on tso on tx-udp_tnl-segmentation on");
	nic.segments_tunnels = OFFLOAD_ABSENT;
	assert_int_equal(judge(nic, wrapping(0)), 1);
	assert_warned(0, "cannot segment", "TCP option");
	assert_fine(nic, (struct nic_load){ .wraps = false });
}

static void a_driver_may_refuse_what_it_offers(void **state)
{
	struct nic nic = able("mlx5_core");

	(void)state;
	assert_int_equal(judge(nic, wrapping(0)), 1);
	assert_warned(0, "ports that it knows", "TCP option");
	/* Turning it on would not help. */
	nic.segments_tunnels = OFFLOAD_OFF;
	assert_int_equal(judge(nic, wrapping(0)), 1);
	assert_warned(0, "ports that it knows", "TCP option");
	assert_fine(able("i40e"), wrapping(246));
	assert_int_equal(judge(able("i40e"), wrapping(248)), 1);
	assert_warned(0, "248 bytes, and it takes 246", "--hops");
}

static void only_ebpf_leaves_ice_a_checksum_that_is_too_deep(void **state)
{
	struct nic_load load = wrapping(248);
	struct nic nic = able("ice");

	(void)state;
	assert_int_equal(judge(nic, load), 1);
	load.on_bpf = true;
	assert_int_equal(judge(nic, load), 2);
	assert_warned(1, "checksums", "ethtool -K eth7 tx off");
	nic.sums = OFFLOAD_OFF;
	assert_int_equal(judge(nic, load), 1);
}

static void a_hash_without_ports_matters_with_several_queues(void **state)
{
	const struct nic_load forwarding = { .wraps = false };
	struct nic nic = able("igb");

	(void)state;
	nic.udp_hash[1] = HASH_ADDRESSES;
	assert_int_equal(judge(nic, forwarding), 1);
	assert_warned(0, "one of its 8 queues",
		      "ethtool -N eth7 rx-flow-hash udp6 sdfn");
	nic.udp_hash[0] = HASH_UNKNOWN;
	assert_int_equal(judge(nic, forwarding), 2);
	assert_int_equal(reports[0].verdict, VERDICT_SKIP);
	nic.rx_queues = 1;
	assert_fine(nic, forwarding);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(segmenting_in_software_is_named_with_its_mend),
		cmocka_unit_test(a_driver_may_refuse_what_it_offers),
		cmocka_unit_test(
			only_ebpf_leaves_ice_a_checksum_that_is_too_deep),
		cmocka_unit_test(
			a_hash_without_ports_matters_with_several_queues),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
