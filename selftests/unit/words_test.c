// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Address names, units and filters: text in, and the same text out. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include <tpp/tpp.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static void every_address_parses_from_its_name(void **state)
{
	char name[TPP_MAP_NAME_LEN];
	uint16_t parsed;

	(void)state;
	for (unsigned int address = 0; address <= UINT16_MAX;
	     address += address < TPP_QUEUE_BASE ? 7 : 13) {
		assert_int_equal(tpp_map_parse(tpp_map_name(address, name),
					       &parsed, NULL),
				 0);
		assert_int_equal(parsed, address);
	}
	assert_int_equal(tpp_map_parse("queue$3$1:drops", &parsed, NULL), 0);
	assert_int_equal(parsed, TPP_ADDR_QUEUE(3, 1, TPP_QUEUE_DROPS));
	assert_int_equal(tpp_map_parse("Link256:MTU", &parsed, NULL), -ERANGE);
	assert_int_equal(tpp_map_parse("Link:AppSpecific_32", &parsed, NULL),
			 -ERANGE);
}

static void units_follow_tc(void **state)
{
	char text[TPP_TEXT_LEN];
	uint64_t value;

	(void)state;
	assert_int_equal(tpp_rate_parse("2.5Gbit", &value, NULL), 0);
	assert_int_equal(value, 2500000000);
	assert_string_equal(tpp_rate_format(value, text), "2.5gbit");
	assert_int_equal(tpp_rate_parse("1mbps", &value, NULL), 0);
	assert_int_equal(value, 8000000);
	assert_int_equal(tpp_size_parse("64kb", &value, NULL), 0);
	assert_int_equal(value, 65536);
	assert_int_equal(tpp_time_parse("0.1", 1000000000, &value, NULL), 0);
	assert_string_equal(tpp_time_format(value, text), "100ms");
	assert_int_equal(tpp_rate_parse("-1mbit", &value, NULL), -EINVAL);
	assert_int_equal(tpp_rate_parse("99999999999tbit", &value, NULL),
			 -ERANGE);
}

static void filters_come_back_as_text(void **state)
{
	static const char *const cases[][2] = {
		{ "", "" },
		{ "--protocol TCP -m tcp --dst 10.1.2.3/255.0.0.0 --dport 80:90",
		  "-p tcp -d 10.0.0.0/8 --dport 80:90" },
		{ "! -s fd00::1/16 -m udp ! --sport=1024:",
		  "-p udp ! -s fd00::/16 ! --sport 1024:65535" },
		{ "-6 -p all -o lo -m mark ! --mark 0x10/0xf0",
		  "-6 -o lo -m mark ! --mark 0x10/0xf0" },
		{ "-m dscp --dscp-class af21", "-m dscp --dscp 18" },
	};
	char text[TPP_FILTER_TEXT_LEN];
	struct tpp_match match, again;

	(void)state;
	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_int_equal(tpp_filter_parse(cases[i][0], &match, NULL),
				 0);
		assert_string_equal(tpp_filter_format(&match, text),
				    cases[i][1]);
		assert_int_equal(tpp_filter_parse(text, &again, NULL), 0);
		assert_memory_equal(&match, &again, sizeof(match));
	}
}

static void filter_errors_name_column_and_mend(void **state)
{
	static const struct {
		const char *text;
		unsigned int column;
		const char *says;
	} cases[] = {
		{ "-p tcp -m conntrack", 11, "--mark" },
		{ "--dprot 80", 1, "mean --dport?" },
		{ "--dport 90:80", 9, "80:90" },
		{ "-4 -d fd00::1", 7, "mixes" },
		{ "-p icmp --dport 1", 17, "no ports" },
		{ "-d 10.0.0.0/33", 4, "0 to 32" },
		{ "-p tcp -p udp", 8, "repeats" },
		{ "-p", 1, "needs a value" },
	};
	struct tpp_match match;
	struct tpp_error err;

	(void)state;
	for (size_t i = 0; i < COUNT(cases); i++) {
		assert_true(tpp_filter_parse(cases[i].text, &match, &err) < 0);
		assert_non_null(strstr(err.message, cases[i].says));
		assert_int_equal(err.column, cases[i].column);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_address_parses_from_its_name),
		cmocka_unit_test(units_follow_tc),
		cmocka_unit_test(filters_come_back_as_text),
		cmocka_unit_test(filter_errors_name_column_and_mend),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
