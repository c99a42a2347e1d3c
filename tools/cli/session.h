/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The command's one connection to tppd or the module, opened on first use. */
#ifndef TOOLS_SESSION_H
#define TOOLS_SESSION_H

#include <tpp/tpp.h>

/* Returns NULL, and fills `err`, if neither answers. */
struct tpp_client *session_try(struct tpp_error *err);

/* The same, but ends the program with the reason. */
struct tpp_client *session(void);

/* NULL if this box has no such application, or no datapath. */
const struct tpp_app_info *session_app(unsigned int id);

/* Reads an application's name or number. Returns 0 or an exit status. */
int session_app_id(const char *text, unsigned int *id);

/* Says which rules take packets from a new one, or lose them to it. */
void session_warn_conflicts(uint32_t rule);

#endif /* TOOLS_SESSION_H */
