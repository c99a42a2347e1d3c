/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The switch memory map. The datapath, assembler, decoder and manual all
 * derive from the tables in this file.
 *
 * An address is a block's base plus a field's offset. Fields are listed as
 *
 *	X(symbol, offset, name, aliases, unit, access, description)
 *
 * where `aliases` holds other spellings, separated by spaces. An alias with a
 * colon is a whole name; one without takes the block's prefix.
 */
#ifndef _UAPI_TPP_MAP_H
#define _UAPI_TPP_MAP_H

/*
 * How a value fits a word: X(symbol, wraps, narrow, wide, natural unit).
 * `narrow` and `wide` are the worth of 1 in a word of that size. Values that
 * do not wrap saturate. A load is counted in 1/TPP_LOAD_ONE of capacity.
 */
#define TPP_LOAD_ONE 65536
/* clang-format off */
#define TPP_UNITS(X) \
	X(NUMBER,  0, 1, 1, "") \
	X(COUNTER, 1, 1, 1, "") \
	X(BITS,    1, 1, 1, "") \
	X(MICROS,  1, 1, 1, "us") \
	X(BACKLOG, 0, 64, 1, "bytes") \
	X(LOAD,    0, 16, 1, "of capacity") \
	X(BITRATE, 0, 1000000, 1000, "bit/s") \
	X(PKTRATE, 0, 64, 1, "packets/s") \
	X(HERTZ,   0, 1000, 1, "Hz") \
	/* switch << 16 | port; a narrow word holds switch << 8 | port */ \
	X(LINK,    0, 1, 1, "") \
	X(DELAY,   0, 1, 1, "us")

#define TPP_SWITCH_FIELDS(X) \
	X(ID, 0, "ID", "SwitchID", NUMBER, RO, "the switch_id of the switch's configuration") \
	X(VERSION, 1, "Version", "VersionNumber", COUNTER, RO, "how many times the routes and bridge entries have changed") \
	X(CLOCK, 2, "Clock", "", MICROS, RO, "the switch's monotonic clock") \
	X(CLOCK_HZ, 3, "ClockFrequency", "", HERTZ, RO, "how many times Switch:Clock ticks in a second") \
	X(UPTIME, 4, "Uptime", "", NUMBER, RO, "the switch's monotonic clock, in seconds") \
	X(VENDOR, 5, "VendorID", "", NUMBER, RO, "0x4c58 on TPP for Linux") \
	X(INSTANCE, 47, "Instance", "", BITS, RO, "a random number that changes only when the switch boots or its module is reloaded") \
	X(NAME0, 48, "Name0", "", BITS, RO, "the first 4 characters of the switch's name, in a 32-bit word; zeros follow the end of the name") \
	X(NAME1, 49, "Name1", "", BITS, RO, "characters 5 to 8 of the switch's name") \
	X(NAME2, 50, "Name2", "", BITS, RO, "characters 9 to 12 of the switch's name") \
	X(NAME3, 51, "Name3", "", BITS, RO, "characters 13 to 16 of the switch's name") \
	X(NAME4, 52, "Name4", "", BITS, RO, "characters 17 to 20 of the switch's name") \
	X(NAME5, 53, "Name5", "", BITS, RO, "characters 21 to 24 of the switch's name") \
	X(NAME6, 54, "Name6", "", BITS, RO, "characters 25 to 28 of the switch's name") \
	X(NAME7, 55, "Name7", "", BITS, RO, "characters 29 to 32 of the switch's name") \
	X(NAME8, 56, "Name8", "", BITS, RO, "characters 33 to 36 of the switch's name") \
	X(NAME9, 57, "Name9", "", BITS, RO, "characters 37 to 40 of the switch's name") \
	X(NAME10, 58, "Name10", "", BITS, RO, "characters 41 to 44 of the switch's name") \
	X(NAME11, 59, "Name11", "", BITS, RO, "characters 45 to 48 of the switch's name") \
	X(NAME12, 60, "Name12", "", BITS, RO, "characters 49 to 52 of the switch's name") \
	X(NAME13, 61, "Name13", "", BITS, RO, "characters 53 to 56 of the switch's name") \
	X(NAME14, 62, "Name14", "", BITS, RO, "characters 57 to 60 of the switch's name") \
	X(NAME15, 63, "Name15", "", BITS, RO, "characters 61 to 64 of the switch's name")

#define TPP_META_FIELDS(X) \
	X(IN_PORT, 0, "InputPort", "", NUMBER, RO, "the number of the port that the packet came in by; 0 for the switch's own packets") \
	X(OUT_PORT, 1, "OutputPort", "", NUMBER, RW, "the number of the port that the packet leaves by; writing the number of a fabric port sends the packet out there") \
	X(ENTRY, 2, "MatchedEntryID", "", NUMBER, RO, "the ID of the route or bridge entry that forwarded the packet; on Open vSwitch, the packet's mark") \
	X(HOP, 3, "Hop", "", NUMBER, RO, "how many switches the packet passed before this switch") \
	X(OUT_BITMAP, 4, "OutputPortBitmap", "", BITS, RO, "the output port as a bitmap, with bit n-1 set for port n; absent if the word is too short") \
	X(QUEUE_ID, 5, "QueueID", "OutputQueue", NUMBER, RO, "the transmit queue that the packet joins; 0 if one qdisc serves all transmit queues") \
	X(LENGTH, 6, "PacketLength", "", NUMBER, RO, "the packet's bytes on the wire; for a GSO packet, the total of its segments") \
	X(ETHERTYPE, 7, "EtherType", "", NUMBER, RO, "the EtherType that follows any VLAN tags") \
	X(VLAN, 8, "VLAN", "", NUMBER, RO, "the outermost VLAN ID; 0 if the frame is untagged") \
	X(MARK, 9, "Mark", "", BITS, RO, "the packet's firewall mark in this switch") \
	X(IP_PROTO, 10, "IPProto", "", NUMBER, RO, "the IP protocol of the outer header, which is UDP for a wrapped packet") \
	X(DSCP, 11, "DSCP", "", NUMBER, RO, "the DSCP of the outer IP header") \
	X(ECN, 12, "ECN", "", NUMBER, RO, "the two ECN bits of the outer IP header") \
	X(TTL, 13, "TTL", "HopLimit", NUMBER, RO, "the TTL or hop limit of the outer IP header") \
	X(IP_SRC, 14, "IPSrc", "", BITS, RO, "the low 16 or 32 bits of the source address") \
	X(IP_DST, 15, "IPDst", "", BITS, RO, "the low 16 or 32 bits of the destination address") \
	X(SRC_PORT, 16, "SrcPort", "", NUMBER, RO, "the source port of the outer TCP or UDP header") \
	X(DST_PORT, 17, "DstPort", "", NUMBER, RO, "the destination port of the outer TCP or UDP header") \
	X(APP, 18, "App", "", NUMBER, RO, "the ID of the application that the TPP runs as") \
	X(FLOW_HASH, 19, "FlowHash", "", BITS, RO, "a hash of the original packet's addresses, protocol and ports; equal at every switch and on every carrier")

#define TPP_LINK_FIELDS(X) \
	X(ID, 0, "ID", "", LINK, RO, "switch ID * 65536 + port number; a 16-bit word holds switch ID * 256 + port number") \
	X(STATUS, 1, "Status", "", BITS, RO, "the sum of 1 if the port is enabled, 2 if its link is up, and 4 if it is dormant") \
	X(CAPACITY, 2, "Capacity", "Speed", BITRATE, RO, "the port's configured capacity, or else its shaper's rate, or else its link speed") \
	X(MTU, 3, "MTU", "", NUMBER, RO, "the port's MTU, in bytes") \
	X(QUEUED_BYTES, 4, "Queued-Bytes", "", BACKLOG, RO, "bytes waiting in all of the port's queues") \
	X(QUEUED_PACKETS, 5, "Queued-Packets", "", NUMBER, RO, "packets waiting in all of the port's queues") \
	X(RX_LOAD, 8, "RX-Utilization", "", LOAD, RO, "the load offered to the port for sending; above 1 when the port is overloaded") \
	X(RX_BYTES, 9, "RX-Bytes", "", COUNTER, RO, "bytes offered to the port for sending") \
	X(RX_PACKETS, 10, "RX-Packets", "", COUNTER, RO, "packets offered to the port for sending") \
	X(RX_RATE, 11, "RX-Rate", "", BITRATE, RO, "the bit rate offered to the port for sending") \
	X(RX_PPS, 12, "RX-PacketRate", "", PKTRATE, RO, "the packet rate offered to the port for sending") \
	X(TX_LOAD, 16, "TX-Utilization", "", LOAD, RO, "the load that the port sends") \
	X(TX_BYTES, 17, "TX-Bytes", "", COUNTER, RO, "bytes that the port has sent") \
	X(TX_PACKETS, 18, "TX-Packets", "", COUNTER, RO, "packets that the port has sent") \
	X(TX_RATE, 19, "TX-Rate", "", BITRATE, RO, "the bit rate that the port sends") \
	X(TX_PPS, 20, "TX-PacketRate", "", PKTRATE, RO, "the packet rate that the port sends") \
	X(SPARE, 21, "SpareCapacity", "Spare", BITRATE, RO, "Capacity minus TX-Rate; never below 0") \
	X(IN_LOAD, 24, "Received-Utilization", "", LOAD, RO, "the load that the port receives from its link") \
	X(IN_BYTES, 25, "Received-Bytes", "", COUNTER, RO, "bytes that the port has received from its link") \
	X(IN_PACKETS, 26, "Received-Packets", "", COUNTER, RO, "packets that the port has received from its link") \
	X(IN_RATE, 27, "Received-Rate", "", BITRATE, RO, "the bit rate that the port receives from its link") \
	X(IN_PPS, 28, "Received-PacketRate", "", PKTRATE, RO, "the packet rate that the port receives from its link") \
	X(DROP_PACKETS, 32, "Drop-Packets", "Drops", COUNTER, RO, "packets that the port's queues have dropped") \
	X(DROP_PPS, 33, "Drop-PacketRate", "", PKTRATE, RO, "the rate at which the port's queues drop packets") \
	X(DEV_DROPS, 34, "Device-Drops", "", COUNTER, RO, "packets that the driver has dropped, in both directions; updated once a second") \
	X(ERRORS, 35, "Error-Packets", "Errors", COUNTER, RO, "packets with CRC or other errors, in both directions; updated once a second") \
	X(COLOUR, 40, "Colour", "Color", NUMBER, RO, "the offered load as 0 (green), 1 (yellow) or 2 (red); needs monitoring, as with 'tpp te set --monitor on'") \
	X(QUEUE_GROUP, 41, "QueueGroup", "", NUMBER, RO, "the queue's depth at its last queue event, from 0 to 3 in steps of --delta; needs monitoring, as with 'tpp te set --monitor on'") \
	X(SHORT_COLOUR, 42, "ShortColour", "ShortColor", NUMBER, RO, "1 while short flows arrive at the port faster than their safe rate; needs monitoring, as with 'tpp te set --monitor on'") \
	X(LARGE_COLOUR, 43, "LargeColour", "LargeColor", NUMBER, RO, "1 while large flows arrive at the port faster than their safe rate; needs monitoring, as with 'tpp te set --monitor on'") \
	X(NAME0, 60, "Name0", "", BITS, RO, "the first 4 characters of the interface's name, in a 32-bit word; zeros follow the end of the name") \
	X(NAME1, 61, "Name1", "", BITS, RO, "characters 5 to 8 of the interface's name") \
	X(NAME2, 62, "Name2", "", BITS, RO, "characters 9 to 12 of the interface's name") \
	X(NAME3, 63, "Name3", "", BITS, RO, "characters 13 to 16 of the interface's name")

/* Offset 15 must stay free: see TPP_OPTION2_MARK. */
#define TPP_QUEUE_FIELDS(X) \
	X(BYTES, 0, "QueueOccupancy", "Link:QueueSize Occupancy", BACKLOG, RO, "bytes waiting in the queue") \
	X(PACKETS, 1, "Packets", "", NUMBER, RO, "packets waiting in the queue") \
	X(TX_BYTES, 2, "TX-Bytes", "", COUNTER, RO, "bytes that have left the queue to be sent") \
	X(TX_PACKETS, 3, "TX-Packets", "", COUNTER, RO, "packets that have left the queue to be sent") \
	X(RX_BYTES, 4, "RX-Bytes", "", COUNTER, RO, "bytes that the queue has accepted, whether sent or still waiting") \
	X(RX_PACKETS, 5, "RX-Packets", "", COUNTER, RO, "packets that the queue has accepted, whether sent or still waiting") \
	X(DROPS, 6, "Drop-Packets", "Drops", COUNTER, RO, "packets that the queue has dropped") \
	X(OVERLIMITS, 7, "Overlimits", "", COUNTER, RO, "how many times the qdisc has held a packet back") \
	X(LIMIT, 8, "Limit", "", NUMBER, RO, "the qdisc's limit on the queue's length; absent if it keeps none") \
	X(RING_BYTES, 9, "Ring-Bytes", "", BACKLOG, RO, "bytes that have left the qdisc and wait in the NIC's ring; absent if the driver does not count them") \
	X(DELAY, 10, "Delay", "", DELAY, RO, "how long the port needs to send the bytes in the queue, at its capacity")

#define TPP_STAGE_FIELDS(X) \
	X(VERSION, 0, "Version", "VersionNumber", COUNTER, RO, "how many times the table has changed") \
	X(ENTRIES, 1, "ReferenceCount", "Entries", NUMBER, RO, "how many entries the table holds") \
	X(LOOKUP_PACKETS, 2, "Lookup-Packets", "", COUNTER, RO, "packets looked up in the table; needs entry_stats") \
	X(LOOKUP_BYTES, 3, "Lookup-Bytes", "", COUNTER, RO, "bytes looked up in the table; needs entry_stats") \
	X(MATCH_PACKETS, 4, "Match-Packets", "", COUNTER, RO, "packets that matched an entry of the table; needs entry_stats") \
	X(MATCH_BYTES, 5, "Match-Bytes", "", COUNTER, RO, "bytes that matched an entry of the table; needs entry_stats")

#define TPP_ENTRY_FIELDS(X) \
	X(ID, 0, "ID", "", NUMBER, RO, "the ID of the entry that the packet matched") \
	X(INSERT_CLOCK, 1, "InsertClock", "", MICROS, RO, "Switch:Clock when the entry was added; absent if tppd did not see that happen") \
	X(MATCH_PACKETS, 2, "Match-Packets", "", COUNTER, RO, "packets that have matched the entry; needs entry_stats") \
	X(MATCH_BYTES, 3, "Match-Bytes", "", COUNTER, RO, "bytes that have matched the entry; needs entry_stats")

#define TPP_OVERRIDE_FIELDS(X) \
	X(LENGTH, 0, "PrefixLength", "", NUMBER, RW, "the prefix length of the override that applies to the packet; writing a length selects the override that Lease writes") \
	X(LEASE, 1, "Lease", "", NUMBER, RW, "milliseconds until the override ends; writing creates or renews the selected override, and writing 0 removes it") \
	X(PORT, 2, "Port", "", NUMBER, RO, "the port that the override sends packets to; 0 if no override applies")
/* clang-format on */

/* Blocks, with the prefix that their names take. */
#define TPP_SWITCH_BASE 0x0000 /* Switch: */
#define TPP_META_BASE 0x1000 /* PacketMetadata: */
#define TPP_LINK_BASE 0x2000 /* Link: is the output port */
#define TPP_REG_BASE 0x2100 /* Link:AppSpecific_<i>, writable */
#define TPP_IN_LINK_BASE 0x3000 /* InputLink: has the link fields */
#define TPP_LINKS_BASE 0x4000 /* Link<port>: */
#define TPP_STAGES_BASE 0x8000 /* Stage<i>: */
#define TPP_ENTRIES_BASE 0x9000 /* FlowEntry<i>: */
#define TPP_OVERRIDE_BASE 0xa000 /* Override: is for the packet's destination */
#define TPP_QUEUE_BASE 0xb000 /* Queue: is the one that the packet joins */
#define TPP_QUEUES_BASE 0xc000 /* Queue<port>.<j>: one transmit queue */
#define TPP_VENDOR_BASE 0xf000 /* absent from here up */

#define TPP_BLOCK_SIZE 64
#define TPP_QUEUE_BLOCK_SIZE 16
#define TPP_PORT_REGS 32
#define TPP_MAP_MAX_LINK 255
#define TPP_MAP_MAX_QUEUE_PORT 95
#define TPP_MAP_QUEUES 8

/* Stages 2 and 3 have registers and no table. */
#define TPP_STAGE_BRIDGE 0
#define TPP_STAGE_ROUTE 1
#define TPP_TABLES 2
#define TPP_STAGES 4
#define TPP_STAGE_REG_OFF 32 /* Stage<i>:Reg<j>, writable, switch-wide */
#define TPP_STAGE_REGS 8

#define TPP_ADDR_LINK(port, off) \
	(TPP_LINKS_BASE + (port)*TPP_BLOCK_SIZE + (off))
#define TPP_ADDR_STAGE(i, off) (TPP_STAGES_BASE + (i)*TPP_BLOCK_SIZE + (off))
#define TPP_ADDR_ENTRY(i, off) (TPP_ENTRIES_BASE + (i)*TPP_BLOCK_SIZE + (off))
#define TPP_OVERRIDE_ADDR(field) (TPP_OVERRIDE_BASE + TPP_OVERRIDE_##field)
/*
 * An override moves everyone's packets, so a wide grant such as `standard` does not
 * let it be written: the grant must begin within that block.
 */
#define TPP_IN_OVERRIDE_BLOCK(addr) \
	((unsigned int)(addr)-TPP_OVERRIDE_BASE < TPP_BLOCK_SIZE)
#define TPP_ADDR_QUEUE(port, j, off) \
	(TPP_QUEUES_BASE +           \
	 ((port)*TPP_MAP_QUEUES + (j)) * TPP_QUEUE_BLOCK_SIZE + (off))

#define TPP_VENDOR_ID 0x4c58
#define TPP_LINK_ENABLED 1
#define TPP_LINK_CARRIER 2
#define TPP_LINK_DORMANT 4

#define TPP_ACCESS_READ 1
#define TPP_ACCESS_WRITE 2
#define TPP_ACCESS_RO TPP_ACCESS_READ
#define TPP_ACCESS_RW (TPP_ACCESS_READ | TPP_ACCESS_WRITE)

/* clang-format off */
#define TPP_X_UNIT(sym, ...) TPP_UNIT_##sym,
#define TPP_X_SWITCH(sym, off, ...) TPP_SWITCH_##sym = (off),
#define TPP_X_META(sym, off, ...) TPP_META_##sym = (off),
#define TPP_X_LINK(sym, off, ...) TPP_LINK_##sym = (off),
#define TPP_X_QUEUE(sym, off, ...) TPP_QUEUE_##sym = (off),
#define TPP_X_STAGE(sym, off, ...) TPP_STAGE_##sym = (off),
#define TPP_X_ENTRY(sym, off, ...) TPP_ENTRY_##sym = (off),
#define TPP_X_OVERRIDE(sym, off, ...) TPP_OVERRIDE_##sym = (off),
enum tpp_unit { TPP_UNITS(TPP_X_UNIT) };
enum tpp_switch_field { TPP_SWITCH_FIELDS(TPP_X_SWITCH) };
enum tpp_meta_field { TPP_META_FIELDS(TPP_X_META) };
enum tpp_link_field { TPP_LINK_FIELDS(TPP_X_LINK) };
enum tpp_queue_field { TPP_QUEUE_FIELDS(TPP_X_QUEUE) };
enum tpp_stage_field { TPP_STAGE_FIELDS(TPP_X_STAGE) };
enum tpp_entry_field { TPP_ENTRY_FIELDS(TPP_X_ENTRY) };
enum tpp_override_field { TPP_OVERRIDE_FIELDS(TPP_X_OVERRIDE) };
/* clang-format on */

#endif /* _UAPI_TPP_MAP_H */
