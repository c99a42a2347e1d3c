// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Every application of tppd's. */
#include "plugin/app.h"

#define EACH(X)      \
	X(collector) \
	X(log)       \
	X(metrics)   \
	X(hula)      \
	X(te)        \
	X(flows)     \
	X(rcp)       \
	X(cc)        \
	X(conga)     \
	X(routes)    \
	X(leases)    \
	X(health)    \
	X(reserve)

#define DECLARE(name) extern const struct app_ops name##_app_ops;
#define LIST(name) &name##_app_ops,

EACH(DECLARE)

const struct app_ops *const applications[APPLICATIONS_MAX + 1] = { EACH(LIST) };
