// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* An instruction as text. */
#include "base/text.h"
#include "view.h"

const char *tpp_opcode_name(unsigned int opcode)
{
	static const char *const names[] = {
		[TPP_OP_LOAD] = "LOAD",	    [TPP_OP_STORE] = "STORE",
		[TPP_OP_PUSH] = "PUSH",	    [TPP_OP_POP] = "POP",
		[TPP_OP_CSTORE] = "CSTORE", [TPP_OP_CEXEC] = "CEXEC",
		[TPP_OP_ADD] = "ADD",	    [TPP_OP_MAX] = "MAX",
		[TPP_OP_MIN] = "MIN",	    [TPP_OP_SUM] = "SUM",
	};

	if (tpp_opcode_sign(opcode))
		return names[TPP_OP_CEXEC];
	return opcode <= TPP_OP_SUM ? names[opcode] : NULL;
}

const char *tpp_opcode_sign(unsigned int opcode)
{
	static const char *const signs[] = {
		[TPP_OP_GREATER] = ">",	  [TPP_OP_LESS] = "<",
		[TPP_OP_AT_LEAST] = ">=", [TPP_OP_AT_MOST] = "<=",
		[TPP_OP_DIFFERS] = "!=",
	};

	return opcode <= TPP_OP_DIFFERS ? signs[opcode] : NULL;
}

char *tpp_insn_format(uint32_t insn, char buf[INSN_TEXT_LEN])
{
	struct text out = { buf, INSN_TEXT_LEN, 0 };
	unsigned int op = TPP_INSN_KIND(insn);
	char name[TPP_MAP_NAME_LEN];

	tpp_text_add(&out, "%s ", tpp_opcode_name(op));
	if (insn & TPP_INSN_INDIRECT)
		tpp_text_add(&out, "[[Packet:Hop[%u]]]", TPP_INSN_ADDR(insn));
	else
		tpp_text_add(&out, "[%s]",
			     tpp_map_name(TPP_INSN_ADDR(insn), name));
	if (op == TPP_OP_ADD)
		tpp_text_add(&out, ", [Packet:Hop[%u]]", TPP_INSN_B(insn));
	if (tpp_opcode_sign(op))
		tpp_text_add(&out, " %s [Packet:Hop[%u]]", tpp_opcode_sign(op),
			     TPP_INSN_A(insn));
	else if (insn_uses_a(insn))
		tpp_text_add(&out, ", [Packet:Hop[%u]]", TPP_INSN_A(insn));
	if (op_uses_b(op) && op != TPP_OP_ADD)
		tpp_text_add(&out, ", [Packet:Hop[%u]]", TPP_INSN_B(insn));
	return buf;
}
