// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Captures, workloads, flow records and models. */
#include <netinet/in.h>
#include <unistd.h>

#include "capture/capture.h"
#include "common/bytes.h"
#include "history/history_print.h"
#include "plan/predictor/model.h"
#include "fuzz.h"
#include "planner/flow_file.h"
#include "traffic/sizes.h"

static int show_frame(const struct frame *frame, void *arg)
{
	static struct history history;

	if (frame_decode(frame, &history) == FRAME_TPP) {
		uint8_t option[TPP_OPTION_LEN];

		/* Whatever an option gives can be written as one again. */
		assert(history.record.carrier != TPP_CARRIER_TCP ||
		       history.record.kind == TPP_RECORD_ECHO ||
		       !history.record.dport ||
		       option_rebuild(&history, option));
		assert(history.record.carrier != TPP_CARRIER_TCP ||
		       !history_decode(&history));
		history_print_json(&history, NULL, fuzz_sink());
		*(bool *)arg = true;
	}
	return 0;
}

static bool run_capture(const uint8_t *data, size_t len)
{
	FILE *file = fmemopen(fuzz_copy(data, len), len, "r");
	bool found = false, taken;

	if (!file)
		return false;
	taken = accepted(capture_read(file, show_frame, &found, &fuzz_err));
	fclose(file);
	return taken && found;
}

/* The same frame in a classic pcap file. */
static int seed_pcap(const struct frame *frame, void *arg)
{
	const uint32_t words[] = { 0xa1b2c3d4, 0x40002,		 0, 0,
				   65535,      frame->link_type, 1, 0,
				   frame->len, frame->len };
	uint8_t file[2 * TPP_MAX_LEN], *at = file;

	(void)arg;
	for (size_t i = 0; i < sizeof(words) / sizeof(*words); i++)
		put_uint(&at, words[i], sizeof(*words));
	put_bytes(&at, frame->bytes, frame->len);
	fuzz_seed(file, at - file);
	return 0;
}

static void seed_history(const struct history *history)
{
	size_t len;
	char *data;
	FILE *file = open_memstream(&data, &len);

	assert(file);
	pcapng_write_header(file);
	pcapng_write_history(file, history);
	fclose(file);
	fuzz_seed(data, len);
	file = fmemopen(data, len, "r");
	assert(file && !capture_read(file, seed_pcap, NULL, &fuzz_err));
	fclose(file);
	free(data);
}

static void seed_capture(void)
{
	/* Two addresses, and hops 2 to 6 of 9. */
	static const uint8_t option[TPP_OPTION_LEN] = {
		TPP_OPTION_KIND,
		TPP_OPTION_LEN,
		0x66,
		0x66,
		7,
		9,
		0,
		80 | TPP_OPTION_LAST_CODE,
		0,
		6
	};
	struct history history = *fuzz_history();

	seed_history(&history);
	history.record.proto = IPPROTO_TCP;
	history.record.dport = 5201;
	assert(option_decode(option, sizeof(option), &history) == FRAME_TPP);
	seed_history(&history);
}

FUZZ_TARGET(capture, run_capture, .seed = seed_capture)

static bool run_workload(const uint8_t *data, size_t len)
{
	static struct sizes sizes;

	if (sizes_parse(&sizes, fuzz_file(data, len)))
		return false;
	assert(sizes_mean(&sizes) >= 1);
	for (int tenths = 0; tenths <= 10; tenths++)
		assert(sizes_quantile(&sizes, tenths / 10.0) <=
		       SIZES_MAX_BYTES);
	return true;
}

FUZZ_TARGET(workload, run_workload,
	    TEXTS("0 0\n1e4 0.15 # mice\n3e7 1\n",
		  "6 1 0\r\n\"13\",1,60\r\n900;1;100"))

static bool run_flows(const uint8_t *data, size_t len)
{
	struct flow_list list = { 0 };
	bool taken = accepted(
		flow_file_read(&list, fuzz_file(data, len), &fuzz_err));

	for (size_t i = 0; i < list.count; i++)
		assert(list.records[i].start.time_ns +
			       list.records[i].duration_ns <
		       UINT64_MAX - 1000000000);
	free(list.records);
	return taken;
}

FUZZ_TARGET(
	flows, run_flows,
	TEXTS("te,td,sa,da,sp,dp,pr,stos,pkt,byt\n"
	      "2016-04-11 10:00:00,0.5,10.0.0.1,10.0.0.2,80,3249,TCP,0,8,9729\n"
	      "Summary\nflows\n1\n",
	      "\xef\xbb\xbfts;te;sa;da;sp;dp;pr;ibyt\r\n"
	      "2024-01-01T00:00:00.25+01:00;\"2024-01-01 00:00:09Z\";::1;::2;0;8.0;ICMP;84\r\n"))

#define CHECKSUM_LEN 8

static void check_answer(struct predictor *predictor,
			 const struct flow_start *flow)
{
	const struct rate_classes *classes = predictor_classes(predictor);

	for (uint64_t i = 0; i < 3; i++) {
		const struct flow_progress progress = { 10 * i, i / 2 };
		const struct prediction got =
			i ? predictor_ask_again(predictor, flow, &progress) :
			    predictor_ask(predictor, flow);

		assert(got.confidence >= 0 && got.confidence <= 1);
		assert(got.class < classes->count);
		assert(got.rate >= rate_class_floor(classes, got.class));
	}
}

static const struct flow_record sample = {
	{ .sport = 9, .proto = 6 }, 1000, 50, 20, { 1 }
};

static bool run_model(const uint8_t *data, size_t len)
{
	uint8_t *file = fuzz_copy(data, len), *end = file + len;
	struct predictor *predictor;

	if (len >= CHECKSUM_LEN) {
		end -= CHECKSUM_LEN;
		put_uint(&end, model_checksum(file, len - CHECKSUM_LEN),
			 CHECKSUM_LEN);
	}
	if (!accepted(model_decode(&predictor, file, len, "model", &fuzz_err)))
		return false;
	for (int i = 0; i < 2; i++) {
		check_answer(predictor, &sample.start);
		predictor_learn(predictor, &sample);
	}
	predictor_free(predictor);
	return true;
}

static void seed_model(void)
{
	const struct rate_classes classes = { 2, { 8000 } };
	char path[] = "/tmp/tpp-fuzz-XXXXXX";
	static uint8_t data[1 << 16];
	struct predictor *predictor;
	FILE *file;

	close(mkstemp(path));
	assert(!predictor_new(&predictor, &classes, NULL));
	predictor_learn(predictor, &sample);
	assert(!predictor_save(predictor, path, NULL));
	predictor_free(predictor);
	file = fopen(path, "r");
	assert(file && !unlink(path));
	fuzz_seed(data, fread(data, 1, sizeof(data), file));
	fclose(file);
}

FUZZ_TARGET(model, run_model, .seed = seed_model)
