-- SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
-- Wireshark's dissector for Tiny Packet Programs, on every carrier.
-- `tpp dissector` puts the constants and the memory map in front of this.

local tpp = Proto("tpp", "Tiny Packet Program")

local LOAD, STORE, PUSH, POP, CSTORE, CEXEC = 1, 2, 3, 4, 5, 6
local ADD, MAX, MIN, SUM = 7, 8, 9, 10
local OPCODES = { "LOAD", "STORE", "PUSH", "POP", "CSTORE", "CEXEC", "ADD", "MAX", "MIN", "SUM",
	"CEXEC", "CEXEC", "CEXEC", "CEXEC", "CEXEC" }
local SIGNS = { [11] = ">", [12] = "<", [13] = ">=", [14] = "<=", [15] = "!=" }
local NOTICES = { "echo", "slow down", "speed up" }
local COPY_MAGIC, COPY_LEN = 0x636f7079, 32

local f = {
	version = ProtoField.uint8("tpp.version", "Version", base.DEC, nil, 0xf0),
	count = ProtoField.uint8("tpp.count", "Instructions", base.DEC, nil, 0x0f),
	flags = ProtoField.uint8("tpp.flags", "Flags", base.HEX),
	mem_words = ProtoField.uint8("tpp.mem_words", "Words of memory"),
	hop_words = ProtoField.uint8("tpp.hop_words", "Words for each hop"),
	hop = ProtoField.uint8("tpp.hop", "Switches passed"),
	sp = ProtoField.uint8("tpp.sp", "Stack pointer"),
	ran = ProtoField.uint8("tpp.ran", "Switches that ran it"),
	chosen = ProtoField.uint8("tpp.chosen", "Switch chosen, from 1"),
	checksum = ProtoField.uint16("tpp.checksum", "Checksum", base.HEX),
	app = ProtoField.uint16("tpp.app", "Application"),
	inner = ProtoField.uint16("tpp.inner", "Inner type", base.HEX),
	instruction = ProtoField.string("tpp.instruction", "Instruction"),
	memory = ProtoField.bytes("tpp.memory", "Packet memory"),
	value = ProtoField.double("tpp.value", "Value"),
	route = ProtoField.uint16("tpp.route", "Route's port"),
	notice = ProtoField.uint8("tpp.notice", "Notice", base.DEC, NOTICES),
	tag = ProtoField.uint16("tpp.tag", "Path tag"),
	copy = ProtoField.uint16("tpp.copy", "Length of the packet that this is a copy of"),
	opaque = ProtoField.bytes("tpp.opaque", "Opaque bytes"),
	first = ProtoField.uint8("tpp.first_hop", "Switches before those shown"),
	survey = ProtoField.uint8("tpp.survey", "Surveyed switches that run the TCP option"),
	option = ProtoField.bytes("tpp.option", "TCP option"),
	limit = ProtoField.uint8("tpp.option.limit", "Last hop to record", base.DEC, nil, 0x3f),
}
for _, flag in ipairs(FLAGS) do
	f[flag] = ProtoField.bool("tpp.flags." .. flag.name, flag.name, 8, nil, flag.bit)
end
-- Switch:ID can be filtered as tpp.switch.id. Numbered families share tpp.value.
for address, entry in pairs(MAP) do
	if entry.filter then
		f[address] = ProtoField.double("tpp." .. entry.filter, entry[1])
	end
end
local fields = {}
for _, field in pairs(f) do
	fields[#fields + 1] = field
end
tpp.fields = fields

local malformed = ProtoExpert.new("tpp.malformed", "Malformed TPP",
	expert.group.MALFORMED, expert.severity.ERROR)
local old_switch = ProtoExpert.new("tpp.old_switch", "A switch lacks wire version 2",
	expert.group.PROTOCOL, expert.severity.WARN)
tpp.experts = { malformed, old_switch }

local ethertypes = DissectorTable.get("ethertype")
local ip = Dissector.get("ip")

local function has_flag(flags, name)
	for _, flag in ipairs(FLAGS) do
		if flag.name == name then
			return math.floor(flags / flag.bit) % 2 == 1
		end
	end
end

local function name_of(address)
	return MAP[address] and MAP[address][1] or string.format("0x%04x", address)
end

local function read_header(tvb)
	local h = {
		version = tvb(0, 1):bitfield(0, 4),
		count = tvb(0, 1):bitfield(4, 4),
		flags = tvb(1, 1):uint(),
		mem_words = tvb(2, 1):uint(),
		hop_words = tvb(3, 1):uint(),
		hop = tvb(4, 1):uint(),
		sp = tvb(5, 1):uint(),
		inner = tvb(10, 2):uint(),
	}
	h.word = has_flag(h.flags, "wide") and 4 or 2
	h.memory = HEADER + 4 * h.count
	h.route = h.memory + h.word * h.mem_words
	h.len = h.route
	-- Version 2 lies in the memory of an empty TPP, and has its count in `sp`.
	local own = tvb(5, 1):bitfield(4, 4)
	if h.count == 0 and tvb(5, 1):bitfield(0, 4) == V2.version and own >= 1 and
		own <= MAX_INSTRUCTIONS and not has_flag(h.flags, "partial") and
		h.route >= HEADER + V2.len + 4 * own and tvb:len() >= HEADER + V2.len and
		tvb(HEADER, 2):uint() == V2.magic then
		h.count, h.sp = own, 0
		h.ran, h.chosen = tvb(HEADER + 2, 1):uint(), tvb(HEADER + 3, 1):uint()
		h.memory = HEADER + V2.len + 4 * own
		h.mem_words = math.floor((h.route - h.memory) / h.word)
	end
	if has_flag(h.flags, "route") then
		h.len = h.route + 2
		if tvb:len() >= h.len then
			h.len = h.len + 2 * tvb(h.route, 2):uint()
		end
	end
	return h
end

local function show_header(tvb, tree, h)
	tree:add(f.version, tvb(h.ran and 5 or 0, 1))
	tree:add(f.count, tvb(h.ran and 5 or 0, 1))
	local flags = tree:add(f.flags, tvb(1, 1))
	for _, flag in ipairs(FLAGS) do
		-- With no instructions, that bit marks a survey.
		if flag.name ~= "partial" or h.count > 0 then
			flags:add(f[flag], tvb(1, 1))
		elseif has_flag(h.flags, "partial") then
			tree:add(f.survey, tvb(5, 1))
		end
	end
	for i, name in ipairs({ "mem_words", "hop_words", "hop", "sp" }) do
		if name ~= "sp" or not h.ran then
			tree:add(f[name], tvb(1 + i, 1))
		end
	end
	for i, name in ipairs({ "checksum", "app", "inner" }) do
		tree:add(f[name], tvb(4 + 2 * i, 2))
	end
	if h.ran then
		tree:add(f.ran, tvb(HEADER + 2, 1))
		tree:add(f.chosen, tvb(HEADER + 3, 1))
	end
	if h.ran and h.ran < h.hop then
		tree:add_proto_expert_info(old_switch)
	end
end

local function read_program(tvb, h)
	local program = {}
	for i = 1, h.count do
		local bytes = tvb(h.memory - 4 * (h.count - i + 1), 4)
		program[i] = {
			bytes = bytes,
			indirect = bytes:bitfield(0, 1) == 1,
			op = bytes:bitfield(1, 3),
			a = bytes:bitfield(4, 6),
			b = bytes:bitfield(10, 6),
			address = bytes:bitfield(16, 16),
		}
		if program[i].op == 0 and program[i].b >= MAX then
			program[i].op = program[i].b
		end
	end
	return program
end

local function fault_of(tvb, h, program)
	local sum = 0
	for _, insn in ipairs(program) do
		local stack = insn.op == PUSH or insn.op == POP
		if not OPCODES[insn.op] or (h.ran and stack) or (not h.ran and insn.op >= ADD) then
			return "Unknown opcode"
		end
	end
	for at = 0, h.len - 2, 2 do
		sum = sum + tvb(at, 2):uint()
	end
	return sum % 0xffff ~= 0 and "Wrong checksum"
end

local function text_of(insn)
	local function slot(i)
		return string.format("[Packet:Hop[%d]]", i)
	end
	local text = OPCODES[insn.op] .. " [" ..
		(insn.indirect and slot(insn.address) or name_of(insn.address)) .. "]"
	if SIGNS[insn.op] then
		return text .. " " .. SIGNS[insn.op] .. " " .. slot(insn.a)
	elseif insn.op == ADD then
		text = text .. ", " .. slot(insn.b)
	end
	if insn.op ~= PUSH and insn.op ~= POP and not (insn.op == CEXEC and insn.a == NO_MASK) then
		text = text .. ", " .. slot(insn.a)
	end
	if insn.op == CSTORE or insn.op == CEXEC then
		text = text .. ", " .. slot(insn.b)
	end
	return text
end

-- Returns the words that each switch pushes, or nil if switches may differ.
local function stack_step(program)
	local pushes, conditional = 0, false
	for _, insn in ipairs(program) do
		conditional = conditional or insn.op == CSTORE or insn.op == CEXEC
		if insn.op == POP or (insn.op == PUSH and conditional) then
			return nil
		end
		pushes = pushes + (insn.op == PUSH and 1 or 0)
	end
	return pushes
end

local function show_value(tree, bytes, insn, h, conditional)
	local ones, word = 2 ^ (8 * h.word) - 1, bytes:uint()
	local entry = not insn.indirect and MAP[insn.address]
	local unit = entry and UNITS[entry[2]] or { 1, 1, "" }
	local name = insn.indirect and "Indirect read" or name_of(insn.address)

	-- The assembler leaves this where a switch that stops writes nothing.
	if conditional and word == ones - 1 then
		return
	end
	if word == ones and has_flag(h.flags, "fault") then
		tree:add(bytes, name .. ": absent")
		return
	end
	local value = word * unit[h.word == 4 and 2 or 1]
	tree:add(entry and f[insn.address] or f.value, bytes, value)
		:set_text(string.format("%s: %.14g %s", name, value, unit[3]))
end

-- The word that says where a partial result's hops begin; nil for any other TPP.
local function window_of(tvb, h, program)
	if not has_flag(h.flags, "partial") or h.sp == 0 or h.count == 0 or
		stack_step(program) ~= h.count or h.hop_words ~= h.count or
		h.sp % h.count ~= 0 or h.mem_words ~= h.sp + 1 then
		return nil
	end
	local word, shown = tvb(h.memory + h.sp * h.word, h.word), h.sp / h.count
	return shown < h.hop and word:uint() + shown <= h.hop and word or nil
end

-- Shows the one hop of a MAX, MIN or SUM, and returns whether the program has one.
local function show_aggregate(tvb, tree, h, program)
	local first, subtree
	for _, insn in ipairs(program) do
		first = first or (insn.op >= MAX and insn.op <= SUM and insn.op)
		if first and h.chosen > 0 and h.ran == h.hop and insn.a < h.mem_words then
			local bytes = tvb(h.memory + insn.a * h.word, h.word)
			subtree = subtree or
				tree:add(bytes, first == SUM and "All hops" or "Hop " .. (h.chosen - 1))
			show_value(subtree, bytes, insn, h, false)
		end
	end
	return first
end

local function show_hops(tvb, tree, h, program)
	if show_aggregate(tvb, tree, h, program) then
		return
	end
	local passed = math.min(h.hop, h.ran or h.hop)
	local window = window_of(tvb, h, program)
	local step = stack_step(program)
	local pushed = step and math.max(h.sp - h.hop * step, 0)
	-- Switches that share their words overwrite each other.
	local first = h.hop_words == 0 and passed - 1 or 0

	if window then
		tree:add(f.first, window, window:uint())
	end
	for hop = window and window:uint() or 0, passed - 1 do
		local subtree, conditional
		for _, insn in ipairs(program) do
			local index
			if insn.op == PUSH and pushed and pushed < h.sp then
				index, pushed = pushed, pushed + 1
			elseif (insn.op == LOAD or insn.op == CSTORE or insn.op == ADD) and hop >= first then
				index = hop * h.hop_words + insn.a
			end
			if index and index < h.mem_words then
				local bytes = tvb(h.memory + index * h.word, h.word)
				subtree = subtree or tree:add(bytes, "Hop " .. hop)
				show_value(subtree, bytes, insn, h, conditional)
			end
			conditional = conditional or insn.op == CSTORE or OPCODES[insn.op] == "CEXEC"
		end
	end
end

-- Wireshark 4.0 does not let a script say that a packet is only quoted.
local function show_quote(quote, pinfo, tree)
	pcall(function() pinfo.in_error_pkt = true end)
	pcall(ip.call, ip, quote:tvb(), pinfo, tree)
	pcall(function() pinfo.in_error_pkt = false end)
end

local function show_payload(rest, pinfo, root, tree, h)
	local done = has_flag(h.flags, "done")

	if h.inner ~= 0 and not done then
		ethertypes:try(h.inner, rest:tvb(), pinfo, root)
	elseif done and pinfo.dst_port == UDP_PORT and rest:len() > 4 and NOTICES[rest(0, 1):uint()] then
		tree:add(f.notice, rest(0, 1))
		tree:add(f.tag, rest(2, 2))
		show_quote(rest(4), pinfo, tree)
	elseif rest:len() > COPY_LEN and rest(0, 4):uint() == COPY_MAGIC then
		tree:add(f.copy, rest(18, 2))
		show_quote(rest(COPY_LEN), pinfo, tree)
	else
		tree:add(f.opaque, rest)
	end
end

-- Returns whether the TPP is whole and sound.
local function show_tpp(tvb, tree, h)
	show_header(tvb, tree, h)
	if h.version ~= VERSION or h.count > MAX_INSTRUCTIONS or h.len > tvb:reported_len() then
		tree:add_proto_expert_info(malformed, "Wrong version, count or length")
		return false
	end
	if h.len > tvb:len() then
		tree:append_text(", cut short by the capture")
		return false
	end

	local program = read_program(tvb, h)
	local fault = fault_of(tvb, h, program)
	if fault then
		tree:add_proto_expert_info(malformed, fault)
		return false
	end
	for _, insn in ipairs(program) do
		tree:add(f.instruction, insn.bytes, text_of(insn))
	end
	if h.mem_words > 0 then
		show_hops(tvb, tree:add(f.memory, tvb(h.memory, h.route - h.memory)), h, program)
	end
	for at = h.route + 2, h.len - 2, 2 do
		tree:add(f.route, tvb(at, 2))
	end
	return true
end

function tpp.dissector(tvb, pinfo, root)
	if tvb:len() < HEADER then
		return 0
	end
	local h = read_header(tvb)
	local tree = root:add(tpp, tvb(0, math.min(h.len, tvb:len())))

	pinfo.cols.protocol = "TPP"
	pinfo.cols.info = string.format("%d instructions, %d switches passed", h.count, h.hop)
	if show_tpp(tvb, tree, h) and tvb:len() > h.len then
		show_payload(tvb(h.len), pinfo, root, tree, h)
	end
	return tvb:len()
end

DissectorTable.get("udp.port"):add(UDP_PORT, tpp)
-- Linux and Flannel use this port for VXLAN, and Wireshark expects OTV on it.
local vxlan = DissectorTable.get("udp.port"):get_dissector(4789)
if vxlan then
	DissectorTable.get("udp.port"):add(8472, vxlan)
end
ethertypes:add(ETHERTYPE, tpp)

-- The TCP option. Its result is rewritten as a TPP of PUSHes, as a datapath
-- rewrites it, so the same filters serve every carrier.

local function address_of(code)
	for _, run in ipairs(CODES) do
		if code >= run[1] and code < run[1] + run[3] then
			return run[2] + code - run[1]
		end
	end
end

-- Returns nil if it makes no sense.
local function read_option(bytes)
	local o = {
		set = {
			wide = bytes(4, 1):bitfield(0, 1) == 1,
			echo = bytes(4, 1):bitfield(1, 1) == 1,
			done = bytes(5, 1):bitfield(0, 1) == 1,
			fault = bytes(5, 1):bitfield(1, 1) == 1,
		},
		limit = bytes(4, 1):bitfield(2, 6),
		hop = bytes(5, 1):bitfield(2, 6),
		addresses = {},
	}
	for i = 1, MAX_INSTRUCTIONS do
		local code = bytes(OPTION.body + i - 1, 1)
		o.addresses[i] = address_of(code:bitfield(1, 7))
		if code:bitfield(0, 1) == 1 then
			o.start = OPTION.body + i + i % 2
			o.step = i * (o.set.wide and 4 or 2)
			o.room = math.floor((OPTION.len - o.start) / o.step)
			return o.room > 0 and o or nil
		end
	end
end

local function flags_of(set)
	local flags = 0
	for _, flag in ipairs(FLAGS) do
		flags = flags + (set[flag.name] and flag.bit or 0)
	end
	return flags
end

-- Makes a TPP of 16-bit halves, and sets its checksum.
local function seal(halves)
	local sum = 0
	for _, half in ipairs(halves) do
		sum = sum + half
	end
	halves[4] = 0xffff - sum % 0xffff
	for i, half in ipairs(halves) do
		halves[i] = string.format("%04x", half)
	end
	return ByteArray.new(table.concat(halves)):tvb("TPP of the TCP option")
end

-- Returns nil if it makes no sense.
local function expand_v2(bytes, o)
	local count, op = bytes(7, 1):bitfield(4, 4), bytes(12, 1):bitfield(2, 6)
	local ran, start = bytes(10, 1):uint(), count < 4 and 16 or 18

	o.set.wide, o.set.fault = bytes(12, 1):bitfield(0, 1) == 1, bytes(12, 1):bitfield(1, 1) == 1
	local word = o.set.wide and 4 or 2
	if count == 0 or start + count * word > OPTION.len or op < MAX or op > SUM then
		return nil
	end
	local halves = {
		VERSION * 0x1000 + flags_of(o.set), math.floor((V2.len + 4 * count) / word + count) * 256,
		(math.min(ran, 63) == o.hop and ran or o.hop) * 256 + bytes(7, 1):uint(), 0, 0, 0,
		V2.magic, bytes(10, 2):uint(),
	}
	for i = 0, count - 1 do
		table.insert(halves, i * 64 + ((i == 0 or op == SUM) and op or LOAD * 0x1000))
		table.insert(halves, address_of(bytes(13 + i, 1):bitfield(1, 7)))
	end
	for at = start, start + count * word - 2, 2 do
		table.insert(halves, bytes(at, 2):uint())
	end
	return seal(halves)
end

local function expand(bytes, o)
	if bytes(6, 1):uint() == V2.mark and bytes(7, 1):bitfield(0, 4) == V2.version then
		return expand_v2(bytes, o)
	end
	local last = math.min(o.hop, o.limit)
	local count, shown = #o.addresses, math.min(last, o.room)

	o.set.overflow = shown < o.hop and o.limit < o.room
	o.set.partial = shown < o.hop and not o.set.overflow
	local halves = {
		(VERSION * 16 + count) * 256 + flags_of(o.set),
		(shown * count + (o.set.partial and 1 or 0)) * 256 + count,
		o.hop * 256 + shown * count, 0, 0, 0,
	}
	for _, address in ipairs(o.addresses) do
		table.insert(halves, PUSH * 0x1000)
		table.insert(halves, address)
	end
	for hop = last - shown, last - 1 do
		for at = 0, o.step - 2, 2 do
			table.insert(halves, bytes(o.start + hop % o.room * o.step + at, 2):uint())
		end
	end
	if o.set.partial and o.set.wide then
		table.insert(halves, 0)
	end
	if o.set.partial then
		table.insert(halves, last - shown)
	end
	return seal(halves)
end

local function show_option(bytes, root)
	local sound = bytes:len() == OPTION.len and bytes(1, 1):uint() == OPTION.len

	-- A receiver has taken its result, which makes it padding.
	if sound and bytes(4, 1):bitfield(2, 6) == 0 then
		return
	end
	local tree = root:add(tpp, bytes)
	local o = sound and read_option(bytes)
	local tvb = o and expand(bytes, o)
	tree:add(f.option, bytes)
	if not tvb then
		tree:add_proto_expert_info(malformed, "TCP option with a wrong length or codes")
		return
	end
	tree:add(f.limit, bytes(4, 1))
	show_tpp(tvb, tree, read_header(tvb))
end

-- Returns whether this hop-by-hop header is ours.
local function show_ipv6_option(header, root)
	if header:len() < 4 + HEADER or header(2, 1):uint() ~= IPV6_OPTION then
		return false
	end
	local tvb = header(4):tvb()
	local h = read_header(tvb)
	if h.version ~= VERSION or h.len ~= header(3, 1):uint() then
		return false
	end
	show_tpp(tvb, root:add(tpp, tvb(0, math.min(h.len, tvb:len()))), h)
	return true
end

-- Other experiments share both options' numbers, so they stay Wireshark's own, and
-- this runs afterwards.
local finder = Proto("tppoption", "Tiny Packet Program in a TCP or IPv6 option")
local tcp_options = Field.new("tcp.options")
local hop_options = Field.new("ipv6.hopopts")

function finder.dissector(_, _, root)
	local field, hops = tcp_options(), hop_options()
	local options, at = field and field.range, 0

	if hops and show_ipv6_option(hops.range, root) then
		return
	end
	while options and at + 4 <= options:len() do
		local kind, len = options(at, 1):uint(), options(at + 1, 1):uint()
		if kind == 0 or (kind ~= 1 and len < 2) then
			return
		end
		if kind == OPTION.kind and len >= 4 and options(at + 2, 2):uint() == OPTION.exid then
			show_option(options(at, math.min(len, options:len() - at)), root)
			return
		end
		at = at + (kind == 1 and 1 or len)
	end
end

register_postdissector(finder)
