# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# Runs ClickHouse on the loopback device of a namespace. Source lib.sh first.

readonly CACHE=${TPP_VM_CACHE:-$BUILD/vm} URL=http://127.0.0.1:8123
export TPP_CLICKHOUSE_PASSWORD="it's secret"

inside() {
	ip netns exec "$NS" "$@"
}

start_clickhouse() {
	mkdir -p "$TMP/ch"
	cat >"$TMP/ch/config.xml" <<-END
		<yandex>
		<logger><level>warning</level><console>1</console></logger>
		<listen_host>127.0.0.1</listen_host><http_port>8123</http_port>
		<path>$TMP/ch/</path><timezone>UTC</timezone>
		<mark_cache_size>5368709120</mark_cache_size>
		<users_config>$TMP/ch/config.xml</users_config>
		<profiles><default/></profiles><quotas><default/></quotas>
		<users><default><password>$TPP_CLICKHOUSE_PASSWORD</password>
		<networks><ip>127.0.0.1</ip></networks>
		<profile>default</profile><quota>default</quota></default></users>
		</yandex>
	END
	spawn ip netns exec "$NS" env "LD_LIBRARY_PATH=$(echo "$CACHE"/clickhouse/usr/lib/*-linux-*)" \
		"$CACHE/clickhouse/usr/sbin/clickhouse-server" "--config-file=$TMP/ch/config.xml" \
		>"$TMP/ch.log" 2>&1
	CLICKHOUSE=$JOB
	wait_for -t 60 inside curl --noproxy '*' -sf "$URL/ping"
}

# Makes the namespace NS, and starts the server there.
clickhouse_up() {
	require_root
	require_command curl
	require_download ClickHouse "$ROOT/selftests/vm/fetch" clickhouse
	NS=$(unique_name)
	ip netns add "$NS"
	defer ip netns del "$NS"
	inside ip link set lo up
	start_clickhouse
}
