/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What the files of this folder need of paths.c. */
#ifndef NETWORK_PATHS_H
#define NETWORK_PATHS_H

#include "network.h"

void path_cache_free(struct path_cache *cache);

#endif /* NETWORK_PATHS_H */
