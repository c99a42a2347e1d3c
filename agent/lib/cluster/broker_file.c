// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the broker file. No message here may quote a secret. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "broker_file.h"
#include "protocol.h"

#define PLAIN_SCHEME "nats://"
#define TLS_SCHEME "tls://"

int doc_path(struct doc *doc, const yaml_node_t *node,
	     const struct doc_key *key, void *field)
{
	int ret = doc_string(doc, node, key, field);

	if (!ret && *(char *)field != '/')
		return doc_fail(doc, node, "%s: give an absolute path",
				key->name);
	return ret;
}

static bool has_scheme(const char *url, const char *scheme)
{
	return !strncasecmp(url, scheme, strlen(scheme));
}

static int read_servers(struct doc *doc, const yaml_node_t *list,
			const struct doc_key *key, void *field)
{
	struct broker_file *file = field;
	int ret = doc_list(doc, list, key->name, BROKER_MAX_SERVERS,
			   &file->server_count);

	if (!ret && !file->server_count)
		return doc_fail(doc, list, "servers: name at least one");
	for (size_t i = 0; !ret && i < file->server_count; i++) {
		const yaml_node_t *node = doc_item(doc, list, i);
		char *url = file->servers[i];

		ret = doc_string(doc, node, key, url);
		if (ret)
			break;
		file->tls |= has_scheme(url, TLS_SCHEME);
		if (strchr(url, '@'))
			return doc_fail(
				doc, node,
				"servers: addresses are logged; move the login to 'user' and 'password'");
		if (strpbrk(url, ", \t") ||
		    (strchr(url, '/') && !has_scheme(url, TLS_SCHEME) &&
		     !has_scheme(url, PLAIN_SCHEME)))
			return doc_fail(
				doc, node,
				"servers: write a list such as [" PLAIN_SCHEME
				"HOST:PORT, " TLS_SCHEME "HOST:PORT]");
	}
	return ret;
}

#define TEXT(member) \
	offsetof(struct broker_file, member), .max = BROKER_TEXT_LEN - 1
static const struct doc_key keys[] = {
	{ "servers", read_servers, .required = true,
	  .max = BROKER_TEXT_LEN - 1 },
	{ "user", doc_string, TEXT(user) },
	{ "password", doc_string, TEXT(password) },
	{ "token", doc_string, TEXT(token) },
	{ "credentials", doc_path, TEXT(credentials) },
	{ "ca", doc_path, TEXT(ca) },
	{ "cert", doc_path, TEXT(cert) },
	{ "key", doc_path, TEXT(key) },
	DOC_KEY_VERSION(struct broker_file),
	{ 0 },
};

static int read_file(struct doc *doc, struct broker_file *file)
{
	const char *paths[] = { file->credentials, file->ca, file->cert,
				file->key };
	const yaml_node_t *root;
	int ret = doc_root(doc, &root) ?: doc_mapping(doc, root, keys, file);

	if (ret)
		return ret;
	if (!*file->user != !*file->password)
		return doc_fail(doc, root,
				"give 'user' and 'password' together");
	if (!*file->cert != !*file->key)
		return doc_fail(doc, root, "give 'cert' and 'key' together");
	if (!!*file->user + !!*file->token + !!*file->credentials > 1)
		return doc_fail(
			doc, root,
			"give only one of 'user', 'token' and 'credentials'");
	for (size_t i = 0; i < sizeof(paths) / sizeof(paths[0]); i++)
		if (*paths[i] && access(paths[i], R_OK))
			return tpp_fail(doc->err, -ENOENT, "cannot read %s: %s",
					paths[i], strerror(errno));
	file->tls |= *file->ca || *file->cert;
	return 0;
}

const char *broker_file_path(const char *given)
{
	return given ?: getenv(BROKER_PATH_VARIABLE) ?: BROKER_DEFAULT_PATH;
}

int broker_file_load(struct broker_file *file, const char *path,
		     struct tpp_error *err)
{
	struct doc doc;
	int ret = doc_load(&doc, path, err);

	memset(file, 0, sizeof(*file));
	if (ret == -ENOENT)
		return tpp_fail(
			err, ret,
			"there is no broker file %s; create it with 'servers: [" PLAIN_SCHEME
			"HOST:4222]', or name another",
			path);
	if (!ret) {
		ret = read_file(&doc, file);
		doc_free(&doc);
	}
	if (ret && err->line)
		return tpp_fail(err, ret, "%s:%u:%u: %s", path, err->line,
				err->column, err->message);
	return ret ? tpp_fail(err, ret, "%s: %s", path, err->message) : 0;
}
