// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Encodes and decodes control messages by the tables of message_table.c. */
#include <errno.h>
#include <string.h>

#include <libmnl/libmnl.h>
#include <linux/genetlink.h>

#include "base/private.h"
#include "message_table.h"

#define ACK_TEXT_MAX 1024

struct nlmsghdr *tpp_msg_start(void *buf, uint16_t family, uint8_t cmd,
			       uint16_t flags)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);
	struct genlmsghdr *genl = mnl_nlmsg_put_extra_header(nlh, GENL_HDRLEN);

	nlh->nlmsg_type = family;
	nlh->nlmsg_flags = flags;
	genl->cmd = cmd;
	genl->version = TPP_GENL_VERSION;
	return nlh;
}

static int put_field(struct nlmsghdr *nlh, uint16_t type,
		     const struct tpp_msg_field *field, const char *item,
		     struct tpp_error *err)
{
	const void *data = item + field->offset;
	size_t count = field->size, unit = 1;

	if (field->type == TPP_MSG_STRING) {
		count = strnlen(data, field->size) + 1;
	} else if (field->type != TPP_MSG_FIXED) {
		memcpy(&count, item + field->count_offset, sizeof(count));
		unit = field->unit;
	}
	if (field->type == TPP_MSG_BLOB)
		memcpy(&data, item + field->offset, sizeof(data));
	if (!data)
		return tpp_fail(err, -EINVAL, "the %s is missing", field->name);
	if (count > field->size / unit)
		return tpp_fail(
			err, -EINVAL, "'%s' is too long: the limit is %zu",
			field->name,
			field->size / unit - (field->type == TPP_MSG_STRING));
	if (!mnl_attr_put_check(nlh, TPP_MSG_MAX, type, count * unit, data))
		return tpp_fail(err, -EMSGSIZE, "the message passes %d bytes",
				TPP_MSG_MAX);
	return 0;
}

int tpp_msg_put(struct nlmsghdr *nlh, const void *item, uint32_t attrs,
		struct tpp_error *err)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);
	const struct tpp_msg_object *object =
		tpp_msg_command(genl->cmd)->object;
	int ret = 0;

	for (unsigned int i = 0; !ret && i < object->field_count; i++)
		if (attrs & TPP_ATTR(i) &&
		    object->fields[i].type != TPP_MSG_PAD)
			ret = put_field(nlh, i, &object->fields[i], item, err);
	return ret;
}

static bool field_fits(const struct tpp_msg_field *field, const char *data,
		       size_t len)
{
	switch (field->type) {
	case TPP_MSG_FIXED:
		return len == field->size;
	case TPP_MSG_STRING:
		return len <= field->size && strnlen(data, len) + 1 == len;
	default:
		return len <= field->size && len % field->unit == 0;
	}
}

static int get_field(const struct nlattr *attr,
		     const struct tpp_msg_field *field, char *item,
		     struct tpp_error *err)
{
	const char *data = mnl_attr_get_payload(attr);
	size_t len = mnl_attr_get_payload_len(attr);

	if (!field_fits(field, data, len))
		return tpp_fail(err, -EINVAL,
				"attribute '%s' is malformed: it has %zu bytes",
				field->name, len);
	if (field->type == TPP_MSG_BLOB)
		memcpy(item + field->offset, &data, sizeof(data));
	else
		memcpy(item + field->offset, data, len);
	if (field->unit) {
		len /= field->unit;
		memcpy(item + field->count_offset, &len, sizeof(len));
	}
	return 0;
}

static int get_attr(const struct nlattr *attr, bool request,
		    struct tpp_msg *msg, struct tpp_error *err)
{
	const struct tpp_msg_command *command = tpp_msg_command(msg->cmd);
	const struct tpp_msg_object *object = command->object;
	uint32_t allowed = request ? command->required | command->optional :
				     command->reply;
	unsigned int type = attr->nla_type;

	if (type >= object->field_count || !(allowed & TPP_ATTR(type)) ||
	    object->fields[type].type == TPP_MSG_PAD) {
		if (!request)
			return 0;
		return tpp_fail(err, -EINVAL, "%s takes no attribute %u",
				command->name, type);
	}
	if (msg->attrs & TPP_ATTR(type))
		return tpp_fail(err, -EINVAL, "attribute '%s' comes twice",
				object->fields[type].name);
	msg->attrs |= TPP_ATTR(type);
	return get_field(attr, &object->fields[type], (char *)&msg->item, err);
}

static int get_attrs(const struct nlmsghdr *nlh, uint8_t cmd, bool request,
		     struct tpp_msg *msg, struct tpp_error *err)
{
	const struct nlattr *attr =
		mnl_nlmsg_get_payload_offset(nlh, GENL_HDRLEN);
	int left = (int)nlh->nlmsg_len - (int)NLMSG_LENGTH(GENL_HDRLEN);

	memset(&msg->item, 0, tpp_msg_command(cmd)->object->size);
	msg->attrs = 0;
	msg->cmd = cmd;
	msg->item.size = tpp_msg_command(cmd)->object->size;
	if (left < 0)
		return tpp_fail(err, -EINVAL, "the message has no command");
	for (; left > 0; attr = mnl_attr_next(attr)) {
		int ret;

		if (!mnl_attr_ok(attr, left))
			return tpp_fail(err, -EINVAL,
					"an attribute runs past the message");
		ret = get_attr(attr, request, msg, err);
		if (ret)
			return ret;
		left -= MNL_ALIGN(attr->nla_len);
	}
	return 0;
}

static int check_header(const struct nlmsghdr *nlh, struct tpp_error *err)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);
	const struct tpp_msg_command *command;

	if (nlh->nlmsg_len < NLMSG_LENGTH(GENL_HDRLEN))
		return tpp_fail(err, -EINVAL, "the message has no command");
	if (genl->version != TPP_GENL_VERSION || genl->reserved)
		return tpp_fail(err, -EPROTONOSUPPORT,
				"the protocol's version is %d, not %u",
				TPP_GENL_VERSION, genl->version);
	command = tpp_msg_command(genl->cmd);
	if (!command || genl->cmd == TPP_CMD_RESULTS)
		return tpp_fail(
			err, -EOPNOTSUPP,
			"there is no command %u; is tppd older than its client?",
			genl->cmd);
	if ((nlh->nlmsg_flags & ~NLM_F_ACK) !=
	    (NLM_F_REQUEST | (command->dump ? NLM_F_DUMP : 0)))
		return tpp_fail(
			err, -EINVAL,
			"%s takes the flags NLM_F_REQUEST%s, and optionally NLM_F_ACK",
			command->name, command->dump ? " and NLM_F_DUMP" : "");
	return 0;
}

int tpp_msg_parse_request(const struct nlmsghdr *nlh, struct tpp_msg *msg,
			  struct tpp_error *err)
{
	const struct genlmsghdr *genl = mnl_nlmsg_get_payload(nlh);
	const struct tpp_msg_command *command;
	int ret = check_header(nlh, err);
	uint32_t missing;

	if (!ret)
		ret = get_attrs(nlh, genl->cmd, true, msg, err);
	if (ret)
		return ret;
	command = tpp_msg_command(msg->cmd);
	missing = command->required & ~msg->attrs;
	if (missing)
		return tpp_fail(
			err, -EINVAL, "%s needs attribute '%s'", command->name,
			command->object->fields[__builtin_ctz(missing)].name);
	return 0;
}

int tpp_msg_parse_reply(const struct nlmsghdr *nlh, uint8_t cmd,
			struct tpp_msg *msg, struct tpp_error *err)
{
	return get_attrs(nlh, cmd, false, msg, err);
}

struct nlmsghdr *tpp_msg_ack(void *buf, const struct nlmsghdr *request,
			     int code, const char *text)
{
	struct nlmsghdr *nlh = mnl_nlmsg_put_header(buf);
	struct nlmsgerr *ack = mnl_nlmsg_put_extra_header(nlh, sizeof(*ack));
	char cut[ACK_TEXT_MAX] = "";

	nlh->nlmsg_type = NLMSG_ERROR;
	nlh->nlmsg_flags = NLM_F_CAPPED;
	nlh->nlmsg_seq = request->nlmsg_seq;
	ack->error = code;
	ack->msg = *request;
	if (code && *text) {
		nlh->nlmsg_flags |= NLM_F_ACK_TLVS;
		memcpy(cut, text, strnlen(text, sizeof(cut) - 1));
		mnl_attr_put_strz(nlh, NLMSGERR_ATTR_MSG, cut);
	}
	return nlh;
}

int tpp_msg_import_item(union tpp_msg_item *to, uint8_t cmd, const void *from,
			struct tpp_error *err)
{
	return tpp_options_copy(to, tpp_msg_command(cmd)->object->size, from,
				err);
}
