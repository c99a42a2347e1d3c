// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads gzip from a stream whose start has been read. zlib's own reader cannot. */
#include <errno.h>
#include <string.h>

#include <zlib.h>

#include "capture.h"
#include "cli/cli.h"

#define GZIP_WINDOW (16 + MAX_WBITS)

struct unpacker {
	FILE *file;
	z_stream stream;
	bool has_ended; /* a member, which another may follow */
	uint8_t input[BUFSIZ];
};

static ssize_t unpack(void *cookie, char *to, size_t room)
{
	struct unpacker *unpacker = cookie;
	z_stream *stream = &unpacker->stream;

	stream->next_out = (uint8_t *)to;
	stream->avail_out = room;
	while (stream->avail_out == room) {
		int ret;

		if (!stream->avail_in) {
			stream->next_in = unpacker->input;
			stream->avail_in =
				fread(unpacker->input, 1,
				      sizeof(unpacker->input), unpacker->file);
		}
		if (unpacker->has_ended && !stream->avail_in)
			return 0;
		ret = inflate(stream, Z_NO_FLUSH);
		unpacker->has_ended = ret == Z_STREAM_END;
		if (unpacker->has_ended) {
			inflateReset(stream);
		} else if (ret != Z_OK && stream->avail_out == room) {
			errno = EBADMSG;
			return -1;
		}
	}
	return (ssize_t)(room - stream->avail_out);
}

static int finish(void *cookie)
{
	struct unpacker *unpacker = cookie;

	inflateEnd(&unpacker->stream);
	free(unpacker);
	return 0;
}

FILE *unpack_open(FILE *file, const uint8_t start[4])
{
	struct unpacker *unpacker = cli_alloc(1, sizeof(*unpacker));

	if (inflateInit2(&unpacker->stream, GZIP_WINDOW) != Z_OK)
		cli_check_alloc(NULL);
	unpacker->file = file;
	unpacker->stream.next_in = memcpy(unpacker->input, start, 4);
	unpacker->stream.avail_in = 4;
	return cli_check_alloc(fopencookie(
		unpacker, "r",
		(cookie_io_functions_t){ .read = unpack, .close = finish }));
}
