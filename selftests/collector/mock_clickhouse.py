#!/usr/bin/env python3
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""mock_clickhouse.py [CERTIFICATE KEY]

Answers on loopback as a ClickHouse with a store does, or misbehaves in the way
that the statement names. Prints its port, and then a line for each request.
"""
import http.server
import ssl
import sys

TAG = b"dngjzjnxkvlwkeua"
ROWS = b"n\nString\none\n"
ERROR = b"Code: 395. DB::Exception: it went wrong\n"
BLOCK = b"\r\n__exception__\r\n%s\r\n%s%d %s\r\n__exception__\r\n" % (TAG, ERROR, len(ERROR), TAG)

# The body, and whether its last chunk is sent.
ANSWERS = {
    b"rows": (ROWS + b"__exception__\nlast", True),
    b"plain error": (ROWS + ERROR, True),
    b"tagged error": (ROWS + BLOCK, False),
    b"error in a row": (ROWS + b"tw" + BLOCK, False),
    b"untagged error": (ROWS + b"__exception__\r\n" + ERROR, False),
    b"half an error": (ROWS + BLOCK[:20], True),
    b"cut": (ROWS + b"tw", False),
}


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        sql = self.rfile.read(int(self.headers["Content-Length"])).split(b"\n")[0]
        print(self.path, self.headers["X-ClickHouse-User"], self.headers["X-ClickHouse-Key"],
              sql.decode(), flush=True)
        self.close_connection = True
        if sql == b"silence":
            self.rfile.read()
            return
        body, ends = ANSWERS.get(sql, (b"1\n" if b"meta" in sql else b"", True))
        self.send_response(307 if sql == b"redirect" else 200)
        self.send_header("Location", "/elsewhere")
        self.send_header("X-ClickHouse-Exception-Tag", TAG.decode())
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        # A chunk for each byte splits every marker.
        self.wfile.write(b"".join(b"1\r\n%c\r\n" % byte for byte in body) + b"0\r\n\r\n" * ends)


server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
if len(sys.argv) > 1:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*sys.argv[1:])
    server.socket = context.wrap_socket(server.socket, server_side=True)
print(server.server_port, flush=True)
server.serve_forever()
