/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Stands in for the eBPF driver, so that a test can make it fail and make it
 * produce results. Its counters show what tppd has told it.
 */
#ifndef TPPD_FAKE_DATAPATH_H
#define TPPD_FAKE_DATAPATH_H

/* A rule with this sample is refused. */
#define FAKE_REFUSED_SAMPLE 13
/* One with this is answered as release 0.1 does, which lacks the TCP option. */
#define FAKE_OLD_SAMPLE 113

/*
 * Setting tcp_room to N produces N batches of this many results, whose `time`
 * counts from 0, and reports one more as lost.
 */
#define FAKE_BATCH_RESULTS 1000

#endif /* TPPD_FAKE_DATAPATH_H */
