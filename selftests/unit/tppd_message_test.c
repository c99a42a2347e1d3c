// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The control protocol's codec. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>
#include <libmnl/libmnl.h>
#include <linux/genetlink.h>

#include <tpp/program.h>

#include "client/message.h"

static _Alignas(struct nlmsghdr) char buf[TPP_MSG_MAX];
static struct tpp_error err;
static struct tpp_msg msg;

static struct nlmsghdr *request(uint8_t cmd)
{
	return tpp_msg_start(buf, TPP_SOCKET_FAMILY, cmd, NLM_F_REQUEST);
}

static void assert_refused(const struct nlmsghdr *nlh, const char *words)
{
	assert_true(tpp_msg_parse_request(nlh, &msg, &err) < 0);
	if (!strstr(err.message, words))
		fail_msg("'%s' is not in: %s", words, err.message);
}

static void reads_a_request_built_by_hand(void **state)
{
	struct nlmsghdr *nlh = request(TPP_CMD_PORT_SET);

	(void)state;
	mnl_attr_put_u64(nlh, TPP_A_PORT_CAPACITY, 40000000000);
	mnl_attr_put_u8(nlh, TPP_A_PORT_ROLE, TPP_ROLE_EDGE);
	mnl_attr_put_u16(nlh, TPP_A_PORT_NUMBER, 300);
	mnl_attr_put_u32(nlh, TPP_A_PORT_IFINDEX, 70000);
	assert_int_equal(tpp_msg_parse_request(nlh, &msg, &err), 0);
	assert_int_equal(msg.item.port.capacity, 40000000000);
	assert_int_equal(msg.item.port.role, TPP_ROLE_EDGE);
	assert_int_equal(msg.item.port.number, 300);
	assert_int_equal(msg.item.port.ifindex, 70000);
}

static void carries_the_largest_rule(void **state)
{
	uint8_t program[TPP_MAX_LEN + 1] = { [TPP_MAX_LEN - 1] = 0x5a };
	struct tpp_rule_info rule = { .program = program,
				      .program_len = TPP_MAX_LEN,
				      .match.dport_max = 90,
				      .stamped = UINT64_MAX };
	struct nlmsghdr *nlh = request(TPP_CMD_RULE_GET);

	(void)state;
	assert_int_equal(tpp_msg_put(nlh, &rule, UINT32_MAX, &err), 0);
	assert_int_equal(tpp_msg_parse_reply(nlh, TPP_CMD_RULE_GET, &msg, &err),
			 0);
	assert_int_equal(msg.item.rule.program_len, TPP_MAX_LEN);
	assert_memory_equal(msg.item.rule.program, program, TPP_MAX_LEN);
	assert_int_equal(msg.item.rule.match.dport_max, 90);
	assert_int_equal(msg.item.rule.stamped, UINT64_MAX);

	rule.program_len++;
	nlh = request(TPP_CMD_RULE_GET);
	assert_int_equal(tpp_msg_put(nlh, &rule, UINT32_MAX, &err), -EINVAL);
}

static void bounds_names_and_grants(void **state)
{
	struct tpp_app_info app = { .id = 1,
				    .name = "demo",
				    .grant_count = 2,
				    .grants[1].last = 0x2107 };
	struct nlmsghdr *nlh = request(TPP_CMD_APP_SET);

	(void)state;
	assert_int_equal(tpp_msg_put(nlh, &app, UINT32_MAX, &err), 0);
	assert_int_equal(tpp_msg_parse_request(nlh, &msg, &err), 0);
	assert_string_equal(msg.item.app.name, "demo");
	assert_int_equal(msg.item.app.grant_count, 2);
	assert_int_equal(msg.item.app.grants[1].last, 0x2107);

	app.grant_count = TPP_MAX_GRANTS + 1;
	nlh = request(TPP_CMD_APP_SET);
	assert_int_equal(tpp_msg_put(nlh, &app, UINT32_MAX, &err), -EINVAL);

	nlh = request(TPP_CMD_APP_SET);
	mnl_attr_put(nlh, TPP_A_APP_NAME, 4, "demo");
	assert_refused(nlh, "'name' is malformed");
	nlh = request(TPP_CMD_APP_SET);
	mnl_attr_put_u32(nlh, TPP_A_APP_GRANTS, 0);
	assert_refused(nlh, "'grants' is malformed");
}

static void refuses_bad_headers(void **state)
{
	struct nlmsghdr *nlh = request(TPP_CMD_SWITCH_GET);
	struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);

	(void)state;
	genl->version++;
	assert_refused(nlh, "version");
	assert_refused(request(__TPP_CMD_MAX), "no command");
	assert_refused(request(TPP_CMD_RESULTS), "no command");
	assert_refused(request(TPP_CMD_RULE_GET), "NLM_F_DUMP");
}

static void refuses_bad_attributes(void **state)
{
	struct nlmsghdr *nlh = request(TPP_CMD_RULE_DEL);

	(void)state;
	assert_refused(nlh, "needs attribute 'id'");
	mnl_attr_put_u32(nlh, TPP_A_RULE_ID, 1);
	mnl_attr_put_u32(nlh, TPP_A_RULE_ID, 2);
	assert_refused(nlh, "twice");
	nlh->nlmsg_len--;
	assert_refused(nlh, "runs past");

	nlh = request(TPP_CMD_RULE_DEL);
	mnl_attr_put_u16(nlh, TPP_A_RULE_ID, 1);
	assert_refused(nlh, "malformed");
	nlh = request(TPP_CMD_SWITCH_SET);
	mnl_attr_put_u32(nlh, TPP_A_SWITCH_RULES, 1);
	assert_refused(nlh, "takes no attribute");
}

static void skips_a_later_versions_attributes_in_replies(void **state)
{
	struct nlmsghdr *nlh = request(TPP_CMD_SWITCH_GET);

	(void)state;
	mnl_attr_put_u32(nlh, 200, 1);
	mnl_attr_put_u32(nlh, TPP_A_SWITCH_ID, 3);
	assert_int_equal(
		tpp_msg_parse_reply(nlh, TPP_CMD_SWITCH_GET, &msg, &err), 0);
	assert_int_equal(msg.item.sw.id, 3);
}

/* Whatever a changed byte does, a program never reaches outside the message. */
static void stays_inside_a_damaged_message(void **state)
{
	uint8_t program[40] = { 0 };
	struct tpp_rule_info rule = { .program = program, .program_len = 40 };
	struct nlmsghdr *nlh = request(TPP_CMD_RULE_ADD);
	const struct tpp_msg_command *add = tpp_msg_command(TPP_CMD_RULE_ADD);
	size_t len;

	(void)state;
	assert_int_equal(
		tpp_msg_put(nlh, &rule, add->required | add->optional, &err),
		0);
	len = nlh->nlmsg_len;
	for (size_t i = sizeof(*nlh) * 256; i < len * 256; i++) {
		char *copy = malloc(len);

		assert_non_null(copy);
		memcpy(copy, buf, len);
		copy[i / 256] = (char)i;
		if (!tpp_msg_parse_request((void *)copy, &msg, &err) &&
		    msg.cmd == TPP_CMD_RULE_ADD)
			assert_true((const char *)msg.item.rule.program +
					    msg.item.rule.program_len <=
				    copy + len);
		free(copy);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_a_request_built_by_hand),
		cmocka_unit_test(carries_the_largest_rule),
		cmocka_unit_test(bounds_names_and_grants),
		cmocka_unit_test(refuses_bad_headers),
		cmocka_unit_test(refuses_bad_attributes),
		cmocka_unit_test(skips_a_later_versions_attributes_in_replies),
		cmocka_unit_test(stays_inside_a_damaged_message),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
