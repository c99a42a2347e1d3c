/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Data that several commands print, or read, in the same words. */
#ifndef TOOLS_SHOW_H
#define TOOLS_SHOW_H

#include <tpp/tpp.h>

/* From TPP_ROLE_HOST on, and ends with a NULL. */
extern const char *const role_names[];

const char *datapath_name(unsigned int datapath);

void show_ip(const char *key, const uint8_t ip[16]);
void show_device(const char *key, unsigned int ifindex);

#define PEER_FLOW_LEN 40
/* Names the flow whose path was lately at fault; NULL if there is none. */
const char *peer_flow(const struct tpp_peer_info *peer,
		      char text[PEER_FLOW_LEN]);

/* These print a list that they fetch, and return an exit status. */
int show_ports(void);
int show_prefixes(void);

#endif /* TOOLS_SHOW_H */
