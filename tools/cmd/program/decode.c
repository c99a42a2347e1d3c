// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp decode: the TPPs in a capture file, as tpp watch would print them. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "capture/capture.h"
#include "cli/cli.h"
#include "core/base/version.h"
#include "history/history_print.h"
#include "view/watch.h"

static bool empty;

static const struct option_spec options[] = {
	OPT_FLAG("empty", &empty,
		 "also print TPPs with no program, such as liveness probes"),
	OPT_END
};

struct tally {
	uint64_t of[FRAME_CONTENTS];
	uint32_t foreign_type;
};

static int decode_frame(const struct frame *frame, void *arg)
{
	struct tally *tally = arg;
	char time[TIME_TEXT_LEN];
	struct tpp_result result;
	struct history history;
	enum frame_content content = frame_decode(frame, &history);

	if (content == FRAME_TPP &&
	    tpp_result_from_record(&result, &history.record, NULL))
		content = FRAME_DAMAGED;
	tally->of[content]++;
	if (content == FRAME_FOREIGN)
		tally->foreign_type = frame->link_type;
	if (content != FRAME_TPP ||
	    (!empty && !tpp_has_program((const void *)history.tpp)))
		return 0;
	if (!out_json)
		printf("%s ", time_text(frame->time, time));
	watch_print(&result, 0);
	return ferror(stdout) ? EIO : 0;
}

static int decode(char **argv)
{
	bool piped = !strcmp(argv[0], "-");
	FILE *file = piped ? stdin : fopen(argv[0], "re");
	struct tally tally = { 0 };
	struct tpp_error err;
	int ret;

	if (!file)
		return cli_fail("cannot read %s: %m", argv[0]);
	if (piped)
		setlinebuf(stdout);
	ret = capture_read(file, decode_frame, &tally, &err);
	if (!piped)
		fclose(file);
	fflush(stdout);
	if (tally.of[FRAME_DAMAGED])
		cli_warn(
			"skipped %" PRIu64
			" TPPs that are malformed, cut short, or do not show which switch wrote what",
			tally.of[FRAME_DAMAGED]);
	if (ret < 0)
		return cli_fail("%s: %s", argv[0], err.message);
	if (tally.of[FRAME_FOREIGN])
		return cli_fail(
			"skipped %" PRIu64
			" packets of link type %u; the types that are read are " CAPTURE_LINKS,
			tally.of[FRAME_FOREIGN], tally.foreign_type);
	if (!tally.of[FRAME_TPP] && !tally.of[FRAME_DAMAGED])
		cli_warn("none of the %" PRIu64 " packets has a TPP",
			 tally.of[FRAME_OTHER]);
	return EXIT_SUCCESS;
}

COMMAND(decode) = {
	.name = "decode",
	.operands = "CAPTURE",
	.summary = "print the TPPs in a capture file",
	.help = "CAPTURE is pcap or pcapng, plain or gzipped, or - for standard input, of\n" CAPTURE_LINKS
		"\n"
		"packets. It reads the TCP option and both wrappers.",
	.options = options,
	.run_with = decode,
};
