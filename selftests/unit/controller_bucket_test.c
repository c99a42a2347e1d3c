// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What a bucket's writer makes of refusals, some of which only newer servers send. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "cluster/bucket.h"
#include "cluster/connection.h"

static jsErrCode refusal;

/* Takes the place of libnats' own. */
natsStatus js_PublishMsg(jsPubAck **pubAck, jsCtx *js, natsMsg *msg,
			 jsPubOptions *opts, jsErrCode *errCode)
{
	(void)pubAck;
	(void)js;
	(void)msg;
	assert_int_equal(opts->ExpectLastSubjectSeq, 7);
	*errCode = refusal;
	return NATS_ERR;
}

static int put_refused_with(int code)
{
	struct broker broker = { 0 };
	uint64_t revision = 7;
	struct tpp_error err;
	int ret;

	refusal = code;
	ret = bucket_put(&broker, "bucket", "key", NULL, &revision, &err);
	assert_int_equal(revision, 7);
	return ret;
}

static void both_codes_of_a_conflict_mean_stale(void **state)
{
	(void)state;
	assert_int_equal(put_refused_with(10071), -ESTALE);
	assert_int_equal(put_refused_with(10164), -ESTALE);
}

static void another_refusal_does_not(void **state)
{
	(void)state;
	assert_int_equal(put_refused_with(JSStreamStoreFailedErr), -EAGAIN);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(both_codes_of_a_conflict_mean_stale),
		cmocka_unit_test(another_refusal_does_not),
	};

	/* Connecting would do this. Messages cannot be freed without it. */
	if (nats_Open(-1))
		return 1;
	return cmocka_run_group_tests(tests, NULL, NULL);
}
