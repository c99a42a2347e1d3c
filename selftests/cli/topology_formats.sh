#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Topologies with the names, units and habits of those who publish them.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

cd "$TMP" || exit

# gml FIRST_NODE SECOND_NODE EDGE
gml() {
	echo "graph [ node [ id 0 label \"A\" $1 ] node [ id 1 label \"B\" $2 ] edge [ source 0 target 1 $3 ] ]"
}

# link_has JQ_CONDITION: of the first link of the graph on standard input.
link_has() {
	assert_json "$(tpp plan - --graph --json)" ".graph.links[0] | $1"
}

# Nine degrees of the equator are 1,000.75 km.
delays_have_many_names() {
	for names in "Latitude Longitude" "lat lon" "LAT long" "lat lng"; do
		gml "${names% *} 0 ${names#* } 0" "${names% *} 0 ${names#* } 9" "length 3" |
			link_has '.delay_ns == 5003772 and .delay_known'
	done
	for edge in "dist 1000" "length 1000" "distance_km 1000.0" "delay 5" 'latency "5 ms"' \
		"delay_us 5000" 'LinkDelay "0.005s"' "dist 7 latency 5"; do
		gml "" "" "$edge" | link_has '.delay_ns == 5000000 and .delay_known'
	done
	gml "lon 139.3 lat 165.9" "lon 177.8 lat 210.7" "dist 1000" | link_has '.delay_ns == 5000000'
	gml "" "" 'delay "soon"' >bad.gml
	assert_status 1 tpp plan bad.gml
	assert_contains "$ERR" "has a delay out of range"
}

speeds_have_many_names() {
	for edge in "LinkSpeedRaw 2488320000.0" 'LinkLabel "OC-48c"' 'LinkType "STM-16"' \
		'LinkSpeed "2.48832" LinkSpeedUnits "G"' 'bandwidth "2488.32 Mbps"' "capacity_gbps 2.48832" \
		'capacity 2488320000 LinkLabel "Red"' 'rate "2.48832Gbit/s"'; do
		gml "" "" "$edge mtu 9000" | link_has '(.rate - 2488320000 | fabs) < 2 and .mtu == 9000 and (.guessed | not)'
	done
	assert_json "$(gml "" "" "capacity 10" | tpp plan - --graph --json)" \
		'.graph.links[0].guessed and any(.assumed[]; test("no known unit"))'
}

an_unknown_delay_is_not_passed_over() {
	gml "" "" "" >bare.gml
	echo 'requests: [{name: r, from: A, to: B, rate: 1mbit, delay: 1ms}]' >ask.yaml
	assert_status 0 tpp plan bare.gml ask.yaml --json
	assert_contains "$ERR" "give --delay"
	assert_json "$OUT" '.flows[0].delay_known == false'
	assert_status 0 tpp plan bare.gml ask.yaml --json --delay 5ms
	assert_json "$OUT" '.flows[0].admitted == false'
	assert_eq "$ERR" ""
}

cat >net.graphml <<'END'
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key attr.name="Internal" attr.type="integer" for="node" id="d0"/>
<key attr.name="name" for="node" id="d1"/>
<key attr.name="dist" attr.type='int' for="edge" id="d2"/>
<key attr.name="dist" attr.type="Real" for="edge" id="d3"/>
<key yfiles.type="nodegraphics" for="node" id="d4"/>
<graph edgedefault="undirected">
<node id="0"><data key="d0">yes</data><data key="d1">Zürich</data></node><node id="n1"/><node id="n2"/>
<edge source="0" target="n1"><data key="d2">200</data></edge>
<edge source="n1" target="n2"><data key="d3">0.5</data></edge>
</graph></graphml>
END

graphml_may_stray_from_its_standard() {
	local wanted='[.graph.nodes[].name] == ["Zürich", "n1", "n2"] and [.graph.links[].delay_ns] == [1000000, 2500]'

	assert_json "$(tpp plan net.graphml --graph --json)" "$wanted"
	assert_json "$(sed '1i Backbone, 2011: 3 nodes' net.graphml | tpp plan - --graph --json)" "$wanted"
	assert_json "$(sed 's/ xmlns="[^"]*"//' net.graphml | tpp plan - --graph --json)" "$wanted"
	assert_json "$(iconv -f UTF-8 -t UTF-16 net.graphml | tpp plan - --graph --json)" "$wanted"
}

gml_may_have_a_title_and_latin_1() {
	{ printf 'Backbone, 2011: 2 nodes\nCreator "x: y" ' && gml "" "" "" | sed 's/"A"/"Z\xfcrich"/'; } |
		link_has '[.a, .b] | sort == ["B", "Zürich"]'
	printf 'Backbone\n\ngraph [\nnode [ id ]\n]' >bad.gml
	assert_status 1 tpp plan bad.gml
	assert_contains "$ERR" "bad.gml:4:"
}

cat >dc.clab.yml <<'END'
name: dc
mgmt: {network: dc}
topology:
  defaults: {kind: nokia_srlinux}
  groups:
    servers: {kind: linux}
  nodes:
    leaf1:
    leaf2: {type: ixrd3}
    spine: &box {kind: linux, image: frr}
    client1: {group: servers}
    client2: {<<: *box}
    grafana: {kind: linux}
  links:
    - endpoints: ["leaf1:e1-1", "spine:eth1"]
      mtu: 9000
      vars: {delay: 2ms, bandwidth: 40mbit}
    - type: veth
      endpoints:
        - {node: leaf2, interface: e1-1}
        - {node: spine, interface: eth2}
    - endpoints: [client1:eth1, leaf1:e1-2]
    - endpoints: [client2:eth1, leaf2:e1-2]
    - endpoints: ["client2:eth2", "host:tap"]
    - {type: dummy, endpoint: {node: leaf1, interface: e1-9}}
END

containerlab_is_read() {
	assert_json "$(tpp plan dc.clab.yml --graph --json)" '.links == 4 and
		[.graph.nodes[] | select(.host).name] == ["client1", "client2"] and
		[.graph.nodes[] | select(.switch).name] == ["leaf1", "leaf2", "spine"] and
		(.graph.links[0] | [.a, .b, .rate, .delay_ns, .mtu] == ["leaf1", "spine", 40000000, 2000000, 9000]) and
		(.assumed | contains(["nodes without a link, left out: 1", "links that leave the lab, left out: 2"]))'
	sed 's/client1:eth1/client9:eth1/' dc.clab.yml >bad.yml
	assert_status 1 tpp plan bad.yml
	assert_contains "$ERR" "bad.yml:22:19: there is no node 'client9'"
}

a_refusal_lists_the_formats() {
	for text in "a,b" "digraph { a -> b }" '{"nodes": [], "links": []}' "<network/>" $'\x1f\x8b\x08' ""; do
		echo "$text" >other
		assert_status 1 tpp plan other
		assert_contains "$ERR" "our YAML, containerlab's YAML, GML and GraphML"
	done
}

test_case "delays have many names" delays_have_many_names
test_case "speeds have many names" speeds_have_many_names
test_case "an unknown delay is not passed over" an_unknown_delay_is_not_passed_over
test_case "GraphML may stray from its standard" graphml_may_stray_from_its_standard
test_case "GML may have a title and Latin-1" gml_may_have_a_title_and_latin_1
test_case "containerlab's files are read" containerlab_is_read
test_case "a refusal lists the formats" a_refusal_lists_the_formats
test_done
