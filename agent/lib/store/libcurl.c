// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <dlfcn.h>
#include <errno.h>

#include "libcurl.h"

#define FIND(name) &&(libcurl.name = dlsym(library, "curl_" #name))

struct libcurl libcurl;

int libcurl_load(struct tpp_error *err)
{
	void *library = dlopen("libcurl.so.4", RTLD_LAZY);

	if (library LIBCURL_FUNCTIONS(FIND))
		return 0;
	return tpp_fail(err, -ELIBACC, "ClickHouse needs libcurl: %s",
			dlerror());
}
