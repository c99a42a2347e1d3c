# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
"""nats_operator.py FOLDER: a throwaway NATS operator, for tests of logins.

Prints the server's settings, and writes known.creds for a user of its one
account and unknown.creds for a user of another. Debian has no nsc to do this.
"""
import base64
import binascii
import json
import os
import subprocess
import sys
import tempfile

OPERATOR, ACCOUNT, USER, SEED = (ord(c) - ord("A") for c in "OAUS")
PKCS8_ED25519 = bytes.fromhex("302e020100300506032b657004220420")
UNLIMITED = {"subs": -1, "data": -1, "payload": -1}


def nkey(raw):
    checksum = binascii.crc_hqx(raw, 0).to_bytes(2, "little")
    return base64.b32encode(raw + checksum).decode().rstrip("=")


def base64url(raw):
    return base64.urlsafe_b64encode(raw).decode().rstrip("=")


class Key:
    def __init__(self, kind):
        self.secret = os.urandom(32)
        public = self.openssl("pkey", "-inform", "DER", "-pubout", "-outform", "DER", "-in")
        self.public = nkey(bytes([kind << 3]) + public[-32:])
        self.seed = nkey(bytes([SEED << 3 | kind >> 2, kind << 6 & 0xFF]) + self.secret)

    def openssl(self, *words):
        return subprocess.check_output(
            ["openssl", *words, "/dev/stdin"], input=PKCS8_ED25519 + self.secret
        )

    def vouch(self, subject, **claims):
        parts = (
            {"typ": "JWT", "alg": "ed25519-nkey"},
            {"iss": self.public, "sub": subject.public, "nats": {"version": 2, **claims}},
        )
        text = ".".join(base64url(json.dumps(part).encode()) for part in parts)
        with tempfile.NamedTemporaryFile("w") as file:
            file.write(text)
            file.flush()
            signature = self.openssl(
                "pkeyutl", "-sign", "-rawin", "-in", file.name, "-keyform", "DER", "-inkey"
            )
        return f"{text}.{base64url(signature)}"


def write_user(name, account):
    user = Key(USER)
    token = account.vouch(user, type="user", **UNLIMITED)
    with open(os.path.join(sys.argv[1], f"{name}.creds"), "w", encoding="ascii") as file:
        for title, text in ("NATS USER JWT", token), ("USER NKEY SEED", user.seed):
            file.write(f"-----BEGIN {title}-----\n{text}\n------END {title}------\n\n")


def main():
    operator, account = Key(OPERATOR), Key(ACCOUNT)
    token = operator.vouch(account, type="account", limits={"conn": -1, **UNLIMITED})
    write_user("known", account)
    write_user("unknown", Key(ACCOUNT))
    print(f'operator: "{operator.vouch(operator, type="operator")}"')
    print(f'resolver: MEMORY\nresolver_preload: {{ {account.public}: "{token}" }}')


main()
