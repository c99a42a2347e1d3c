/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* A mapping whose keys are the rows of one of libtpp's tables of parameters. */
#ifndef TPPD_DOCUMENT_PARAMETERS_H
#define TPPD_DOCUMENT_PARAMETERS_H

#include "document.h"
#include "lang/parameters.h"

/*
 * Fills `settings`, with defaults for what the mapping lacks. It may have one
 * more key, `extra`, unless that is NULL; its value is left in `extra_node`.
 */
int doc_parameters(struct doc *doc, const yaml_node_t *node,
		   const struct tpp_parameter *table, void *settings,
		   const char *extra, const yaml_node_t **extra_node);

#endif /* TPPD_DOCUMENT_PARAMETERS_H */
