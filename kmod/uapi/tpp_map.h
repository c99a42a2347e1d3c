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
	X(ID, 0, "ID", "SwitchID", NUMBER, RO, "configured ID") \
	X(VERSION, 1, "Version", "VersionNumber", COUNTER, RO, "changes of the routes and bridge entries") \
	X(CLOCK, 2, "Clock", "", MICROS, RO, "monotonic clock") \
	X(CLOCK_HZ, 3, "ClockFrequency", "", HERTZ, RO, "ticks of Clock a second") \
	X(UPTIME, 4, "Uptime", "", NUMBER, RO, "seconds on the same clock") \
	X(VENDOR, 5, "VendorID", "", NUMBER, RO, "0x4c58 on this implementation") \
	X(INSTANCE, 47, "Instance", "", BITS, RO, "random, and the same until the switch boots or its module is loaded again") \
	X(NAME0, 48, "Name0", "", BITS, RO, "the switch's name, four characters to a wide word, then zeros") \
	X(NAME1, 49, "Name1", "", BITS, RO, "") \
	X(NAME2, 50, "Name2", "", BITS, RO, "") \
	X(NAME3, 51, "Name3", "", BITS, RO, "") \
	X(NAME4, 52, "Name4", "", BITS, RO, "") \
	X(NAME5, 53, "Name5", "", BITS, RO, "") \
	X(NAME6, 54, "Name6", "", BITS, RO, "") \
	X(NAME7, 55, "Name7", "", BITS, RO, "") \
	X(NAME8, 56, "Name8", "", BITS, RO, "") \
	X(NAME9, 57, "Name9", "", BITS, RO, "") \
	X(NAME10, 58, "Name10", "", BITS, RO, "") \
	X(NAME11, 59, "Name11", "", BITS, RO, "") \
	X(NAME12, 60, "Name12", "", BITS, RO, "") \
	X(NAME13, 61, "Name13", "", BITS, RO, "") \
	X(NAME14, 62, "Name14", "", BITS, RO, "") \
	X(NAME15, 63, "Name15", "", BITS, RO, "")

#define TPP_META_FIELDS(X) \
	X(IN_PORT, 0, "InputPort", "", NUMBER, RO, "port number; 0 for the switch's own packets") \
	X(OUT_PORT, 1, "OutputPort", "", NUMBER, RW, "port number; a write sends the packet out of that fabric port") \
	X(ENTRY, 2, "MatchedEntryID", "", NUMBER, RO, "number of the route or bridge entry, or the mark an OVS flow set") \
	X(HOP, 3, "Hop", "", NUMBER, RO, "switches passed before this one") \
	X(OUT_BITMAP, 4, "OutputPortBitmap", "", BITS, RO, "bit n-1 for output port n, if the word has that bit") \
	X(QUEUE_ID, 5, "QueueID", "OutputQueue", NUMBER, RO, "the transmit queue that this packet joins; 0 if one qdisc serves them all") \
	X(LENGTH, 6, "PacketLength", "", NUMBER, RO, "bytes on the wire, all segments together") \
	X(ETHERTYPE, 7, "EtherType", "", NUMBER, RO, "behind any VLAN tags") \
	X(VLAN, 8, "VLAN", "", NUMBER, RO, "outermost VLAN ID; 0 if untagged") \
	X(MARK, 9, "Mark", "", BITS, RO, "the packet's mark in this switch") \
	X(IP_PROTO, 10, "IPProto", "", NUMBER, RO, "of the carrier, as are the fields below") \
	X(DSCP, 11, "DSCP", "", NUMBER, RO, "") \
	X(ECN, 12, "ECN", "", NUMBER, RO, "") \
	X(TTL, 13, "TTL", "HopLimit", NUMBER, RO, "") \
	X(IP_SRC, 14, "IPSrc", "", BITS, RO, "low bits of the source address") \
	X(IP_DST, 15, "IPDst", "", BITS, RO, "low bits of the destination address") \
	X(SRC_PORT, 16, "SrcPort", "", NUMBER, RO, "") \
	X(DST_PORT, 17, "DstPort", "", NUMBER, RO, "") \
	X(APP, 18, "App", "", NUMBER, RO, "the header's application") \
	X(FLOW_HASH, 19, "FlowHash", "", BITS, RO, "of the user's addresses, protocol and ports, whatever the carrier; the same at every switch")

#define TPP_LINK_FIELDS(X) \
	X(ID, 0, "ID", "", LINK, RO, "switch ID * 65536 + port number") \
	X(STATUS, 1, "Status", "", BITS, RO, "1 enabled, 2 carrier, 4 dormant") \
	X(CAPACITY, 2, "Capacity", "Speed", BITRATE, RO, "configured rate, else the shaper's, else the link's") \
	X(MTU, 3, "MTU", "", NUMBER, RO, "") \
	X(QUEUED_BYTES, 4, "Queued-Bytes", "", BACKLOG, RO, "waiting to be sent, in all the port's queues") \
	X(QUEUED_PACKETS, 5, "Queued-Packets", "", NUMBER, RO, "") \
	X(RX_LOAD, 8, "RX-Utilization", "", LOAD, RO, "offered to the port for sending; may pass 1") \
	X(RX_BYTES, 9, "RX-Bytes", "", COUNTER, RO, "offered") \
	X(RX_PACKETS, 10, "RX-Packets", "", COUNTER, RO, "offered") \
	X(RX_RATE, 11, "RX-Rate", "", BITRATE, RO, "offered") \
	X(RX_PPS, 12, "RX-PacketRate", "", PKTRATE, RO, "offered") \
	X(TX_LOAD, 16, "TX-Utilization", "", LOAD, RO, "really sent") \
	X(TX_BYTES, 17, "TX-Bytes", "", COUNTER, RO, "sent") \
	X(TX_PACKETS, 18, "TX-Packets", "", COUNTER, RO, "sent") \
	X(TX_RATE, 19, "TX-Rate", "", BITRATE, RO, "sent") \
	X(TX_PPS, 20, "TX-PacketRate", "", PKTRATE, RO, "sent") \
	X(SPARE, 21, "SpareCapacity", "Spare", BITRATE, RO, "Capacity less TX-Rate, and at least 0") \
	X(IN_LOAD, 24, "Received-Utilization", "", LOAD, RO, "arrived from the wire") \
	X(IN_BYTES, 25, "Received-Bytes", "", COUNTER, RO, "arrived") \
	X(IN_PACKETS, 26, "Received-Packets", "", COUNTER, RO, "arrived") \
	X(IN_RATE, 27, "Received-Rate", "", BITRATE, RO, "arrived") \
	X(IN_PPS, 28, "Received-PacketRate", "", PKTRATE, RO, "arrived") \
	X(DROP_PACKETS, 32, "Drop-Packets", "Drops", COUNTER, RO, "dropped by the port's queues") \
	X(DROP_PPS, 33, "Drop-PacketRate", "", PKTRATE, RO, "") \
	X(DEV_DROPS, 34, "Device-Drops", "", COUNTER, RO, "dropped by the driver, both ways; read once a second") \
	X(ERRORS, 35, "Error-Packets", "Errors", COUNTER, RO, "CRC and other errors, both ways; read once a second") \
	X(COLOUR, 40, "Colour", "Color", NUMBER, RO, "of the offered load: 0 green, 1 yellow, 2 red; needs monitoring, as do the next three") \
	X(QUEUE_GROUP, 41, "QueueGroup", "", NUMBER, RO, "0 to 3: the queue at its last event, in steps of delta") \
	X(SHORT_COLOUR, 42, "ShortColour", "ShortColor", NUMBER, RO, "1 while short flows arrive here faster than their safe rate") \
	X(LARGE_COLOUR, 43, "LargeColour", "LargeColor", NUMBER, RO, "the same for large flows") \
	X(NAME0, 60, "Name0", "", BITS, RO, "the device's name, as Switch:Name0 has the switch's") \
	X(NAME1, 61, "Name1", "", BITS, RO, "") \
	X(NAME2, 62, "Name2", "", BITS, RO, "") \
	X(NAME3, 63, "Name3", "", BITS, RO, "")

/* Offset 15 must stay free: see TPP_OPTION2_MARK. */
#define TPP_QUEUE_FIELDS(X) \
	X(BYTES, 0, "QueueOccupancy", "Link:QueueSize Occupancy", BACKLOG, RO, "backlog that this packet meets") \
	X(PACKETS, 1, "Packets", "", NUMBER, RO, "the same in packets") \
	X(TX_BYTES, 2, "TX-Bytes", "", COUNTER, RO, "dequeued") \
	X(TX_PACKETS, 3, "TX-Packets", "", COUNTER, RO, "dequeued") \
	X(RX_BYTES, 4, "RX-Bytes", "", COUNTER, RO, "accepted: dequeued or waiting") \
	X(RX_PACKETS, 5, "RX-Packets", "", COUNTER, RO, "accepted") \
	X(DROPS, 6, "Drop-Packets", "Drops", COUNTER, RO, "") \
	X(OVERLIMITS, 7, "Overlimits", "", COUNTER, RO, "times the scheduler held a packet back") \
	X(LIMIT, 8, "Limit", "", NUMBER, RO, "the qdisc's own limit, if it keeps one") \
	X(RING_BYTES, 9, "Ring-Bytes", "", BACKLOG, RO, "past the qdisc, in the NIC's ring, if its driver counts them") \
	X(DELAY, 10, "Delay", "", DELAY, RO, "time to send the backlog that this packet meets, at the port's capacity")

#define TPP_STAGE_FIELDS(X) \
	X(VERSION, 0, "Version", "VersionNumber", COUNTER, RO, "changes of this table") \
	X(ENTRIES, 1, "ReferenceCount", "Entries", NUMBER, RO, "entries in this table") \
	X(LOOKUP_PACKETS, 2, "Lookup-Packets", "", COUNTER, RO, "needs entry_stats, as do the next three") \
	X(LOOKUP_BYTES, 3, "Lookup-Bytes", "", COUNTER, RO, "") \
	X(MATCH_PACKETS, 4, "Match-Packets", "", COUNTER, RO, "") \
	X(MATCH_BYTES, 5, "Match-Bytes", "", COUNTER, RO, "")

#define TPP_ENTRY_FIELDS(X) \
	X(ID, 0, "ID", "", NUMBER, RO, "the entry this packet matched") \
	X(INSERT_CLOCK, 1, "InsertClock", "", MICROS, RO, "Switch:Clock when it was added, if that was seen") \
	X(MATCH_PACKETS, 2, "Match-Packets", "", COUNTER, RO, "needs entry_stats") \
	X(MATCH_BYTES, 3, "Match-Bytes", "", COUNTER, RO, "needs entry_stats")

#define TPP_OVERRIDE_FIELDS(X) \
	X(LENGTH, 0, "PrefixLength", "", NUMBER, RW, "of the override that applies to this packet; a write selects the one of that length") \
	X(LEASE, 1, "Lease", "", NUMBER, RW, "milliseconds that it has left; a write makes, renews or, with 0, removes the selected one") \
	X(PORT, 2, "Port", "", NUMBER, RO, "the port that it sends packets to; 0 if there is no override")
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
