/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A result as JSON, with the keys of `tpp watch --json`. */
#ifndef TPPD_RESULT_JSON_H
#define TPPD_RESULT_JSON_H

#include <jansson.h>

#include <tpp/client.h>

/* A new reference; NULL if the TPP cannot be decoded, or without memory. */
json_t *result_json(const struct tpp_record *record);
/* The same, with the ID of its rule unless that is 0. */
json_t *result_json_of_rule(const struct tpp_record *record, uint32_t rule);
json_t *drop_json(const struct tpp_drop *drop);

#endif /* TPPD_RESULT_JSON_H */
