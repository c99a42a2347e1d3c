// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * aggregate HOPS FLOWS: millions of results a second that one core decodes and
 * aggregates. They meet 256 queues, a quarter of them in bursts.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <tpp/units.h>

#include "result/queues.h"

#define RECORDS 65536
#define ROUNDS 32
#define SWITCHES 32
#define PORTS 8

static void put_word(uint8_t *at, unsigned long word)
{
	at[0] = word >> 8;
	at[1] = word;
}

static void fill(struct tpp_record *record, const struct tpp_program *program,
		 uint64_t hops, uint64_t flows)
{
	struct tpp_hdr *tpp = memcpy(record + 1, program->bytes, program->len);
	uint8_t *memory = (uint8_t *)tpp + TPP_HDR_MEM_OFF(tpp);

	record->tpp_len = program->len;
	record->length = 1500;
	record->sport = lrand48() % flows;
	tpp->hop = hops;
	tpp->sp = 3 * hops;
	for (uint64_t i = 0; i < hops; i++, memory += 6) {
		long port = lrand48() % PORTS;

		put_word(memory, 1 + lrand48() % SWITCHES);
		put_word(memory + 2, 1 + port);
		put_word(memory + 4, lrand48() % (port < PORTS / 4 ? 512 : 32));
	}
}

static double cpu_seconds(void)
{
	return (double)clock() / CLOCKS_PER_SEC;
}

static int measure(struct tpp_queues *queues, uint8_t *records, size_t size,
		   uint64_t hops)
{
	double start = cpu_seconds();
	uint64_t samples = 0;
	struct tpp_path path;

	for (uint64_t i = 0; i < (uint64_t)RECORDS * ROUNDS; i++) {
		struct tpp_record *record =
			(void *)(records + i % RECORDS * size);

		record->time = 1000 * i;
		if (tpp_path_read(&path, record))
			tpp_queues_add(queues, &path);
	}
	printf("%f\n", RECORDS * ROUNDS / 1e6 / (cpu_seconds() - start));
	for (unsigned int i = 0; i < queues->count; i++)
		samples += queues->list[i]->stats.depth.samples;
	return samples != hops * RECORDS * ROUNDS;
}

int main(int argc, char **argv)
{
	const struct tpp_queues_config config = {
		.max_queues = SWITCHES * PORTS,
		.bins = 512,
		.threshold = TPP_BURST_THRESHOLD,
		.gap = TPP_BURST_GAP,
	};
	struct tpp_program program;
	struct tpp_queues *queues;
	uint64_t hops, flows;
	uint8_t *records;
	int status = 1;
	size_t size;

	if (argc != 3 ||
	    tpp_number_parse(argv[1], 1, TPP_DEFAULT_HOPS, &hops, NULL) ||
	    tpp_number_parse(argv[2], 1, UINT16_MAX, &flows, NULL) ||
	    tpp_assemble(TPP_QUEUES_PROGRAM, strlen(TPP_QUEUES_PROGRAM), NULL,
			 &program, NULL)) {
		fputs("usage: aggregate HOPS FLOWS\n", stderr);
		return 2;
	}
	size = TPP_RECORD_SIZE(program.len);
	records = calloc(RECORDS, size);
	queues = tpp_queues_new(&config);
	if (records && queues) {
		for (size_t i = 0; i < RECORDS; i++)
			fill((void *)(records + i * size), &program, hops,
			     flows);
		status = measure(queues, records, size, hops);
	}
	tpp_queues_free(queues);
	free(records);
	return status;
}
