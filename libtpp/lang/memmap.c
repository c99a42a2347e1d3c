// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* From an address to its name, unit and access. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "blocks.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

#define FIELD(symbol, offset, name, aliases, unit, access, description) \
	[offset] = { name, aliases, description, TPP_UNIT_##unit,       \
		     TPP_ACCESS_##access },

/* clang-format off */
static const struct map_field switch_fields[] = { TPP_SWITCH_FIELDS(FIELD) };
static const struct map_field meta_fields[] = { TPP_META_FIELDS(FIELD) };
static const struct map_field link_fields[] = { TPP_LINK_FIELDS(FIELD) };
static const struct map_field queue_fields[] = { TPP_QUEUE_FIELDS(FIELD) };
static const struct map_field stage_fields[] = { TPP_STAGE_FIELDS(FIELD) };
static const struct map_field entry_fields[] = { TPP_ENTRY_FIELDS(FIELD) };
static const struct map_field override_fields[] = { TPP_OVERRIDE_FIELDS(FIELD) };
static const struct map_field port_register[] = {
	FIELD(, 0, "AppSpecific_", "", NUMBER, RW, "a 32-bit register of the output port, for an application to use")
};
static const struct map_field stage_register[] = {
	FIELD(, 0, "Reg", "", NUMBER, RW, "a 32-bit register of the whole switch, for an application to use")
};

#define FIELDS(table) .fields = (table), .size = COUNT(table)
#define REGISTERS(field, count) .fields = (field), .size = (count), .registers = true

const struct map_block tpp_map_blocks[] = {
	{ "Switch", TPP_SWITCH_BASE, FIELDS(switch_fields) },
	{ "PacketMetadata", TPP_META_BASE, FIELDS(meta_fields) },
	{ "Link", TPP_LINK_BASE, FIELDS(link_fields) },
	{ "Link", TPP_REG_BASE, REGISTERS(port_register, TPP_PORT_REGS) },
	{ "Queue", TPP_QUEUE_BASE, FIELDS(queue_fields) },
	{ "Override", TPP_OVERRIDE_BASE, FIELDS(override_fields) },
	{ "InputLink", TPP_IN_LINK_BASE, FIELDS(link_fields) },
	{ "Link", TPP_LINKS_BASE,
	  { { "port", 1, TPP_MAP_MAX_LINK, TPP_BLOCK_SIZE } },
	  FIELDS(link_fields) },
	{ "Stage", TPP_STAGES_BASE,
	  { { "i", 0, TPP_TABLES - 1, TPP_BLOCK_SIZE } },
	  FIELDS(stage_fields) },
	{ "Stage", TPP_STAGES_BASE + TPP_STAGE_REG_OFF,
	  { { "i", 0, TPP_STAGES - 1, TPP_BLOCK_SIZE } },
	  REGISTERS(stage_register, TPP_STAGE_REGS) },
	{ "FlowEntry", TPP_ENTRIES_BASE,
	  { { "i", 0, TPP_TABLES - 1, TPP_BLOCK_SIZE } },
	  FIELDS(entry_fields) },
	{ "Queue", TPP_QUEUES_BASE,
	  { { "port", 1, TPP_MAP_MAX_QUEUE_PORT, TPP_MAP_QUEUES * TPP_QUEUE_BLOCK_SIZE },
	    { "j", 0, TPP_MAP_QUEUES - 1, TPP_QUEUE_BLOCK_SIZE } },
	  FIELDS(queue_fields) },
	{ NULL },
};

#define UNIT(symbol, wraps, narrow, wide, name) \
	[TPP_UNIT_##symbol] = { { narrow, wide }, name },

static const struct {
	uint32_t worth[2];
	const char *name;
} units[] = { TPP_UNITS(UNIT) };
/* clang-format on */

static bool block_locate(const struct map_block *block, unsigned int address,
			 struct map_place *place)
{
	if (address < block->base)
		return false;
	*place = (struct map_place){ .block = block,
				     .offset = address - block->base };
	for (int i = 0; i < 2 && block->index[i].label; i++) {
		const struct map_index *index = &block->index[i];

		place->index[i] = place->offset / index->stride;
		place->offset %= index->stride;
		if (place->index[i] < index->first ||
		    place->index[i] > index->last)
			return false;
	}
	return place->offset < block->size && place_field(place)->name;
}

static const struct map_field *locate(uint16_t address, struct map_place *place)
{
	for (const struct map_block *b = tpp_map_blocks; b->prefix; b++)
		if (block_locate(b, address, place))
			return place_field(place);
	return NULL;
}

/* Names are made for each value of each result, so printf is the exception. */
char *tpp_place_name(const struct map_place *place, const char *field,
		     char buf[TPP_MAP_NAME_LEN])
{
	const struct map_block *block = place->block;
	char *end = stpcpy(buf, block->prefix);

	for (int i = 0; i < 2 && block->index[i].label; i++)
		end += sprintf(end, i ? ".%u" : "%u", place->index[i]);
	*end++ = ':';
	end = stpcpy(end, field);
	if (block->registers)
		sprintf(end, "%u", place->offset);
	return buf;
}

char *tpp_map_name(uint16_t address, char buf[TPP_MAP_NAME_LEN])
{
	struct map_place place;
	const struct map_field *field = locate(address, &place);

	if (field)
		return tpp_place_name(&place, field->name, buf);
	snprintf(buf, TPP_MAP_NAME_LEN, "0x%04x", address);
	return buf;
}

unsigned int tpp_map_access(uint16_t address)
{
	struct map_place place;
	const struct map_field *field = locate(address, &place);

	return field ? field->access : 0;
}

enum tpp_unit tpp_map_unit(uint16_t address)
{
	struct map_place place;
	const struct map_field *field = locate(address, &place);

	return field ? field->unit : TPP_UNIT_NUMBER;
}

static void fill_entry(const struct map_block *block, unsigned int offset,
		       struct tpp_map_entry *entry)
{
	const struct map_index *index = block->index;
	struct map_place first = { block,
				   { index[0].first, index[1].first },
				   offset };
	const struct map_field *field = place_field(&first);
	char numbers[16] = "";

	if (index[1].label)
		snprintf(numbers, sizeof(numbers), "<%s>.<%s>", index[0].label,
			 index[1].label);
	else if (index[0].label)
		snprintf(numbers, sizeof(numbers), "<%s>", index[0].label);
	snprintf(entry->name, sizeof(entry->name), "%s%s:%s%s", block->prefix,
		 numbers, field->name, block->registers ? "<n>" : "");
	entry->aliases = field->aliases;
	entry->description = field->description;
	entry->address = place_address(&first);
	entry->unit = field->unit;
	entry->access = field->access;

	/* An alias that is a whole name belongs to the unnumbered block. */
	while (index[0].label && strchr(entry->aliases, ':')) {
		entry->aliases = strchrnul(entry->aliases, ' ');
		entry->aliases += !!*entry->aliases;
	}
}

int tpp_map_entry(unsigned int index, struct tpp_map_entry *entry)
{
	for (const struct map_block *b = tpp_map_blocks; b->prefix; b++) {
		unsigned int rows = b->registers ? 1 : b->size;

		for (unsigned int offset = 0; offset < rows; offset++) {
			if (!b->fields[offset].name || index--)
				continue;
			fill_entry(b, offset, entry);
			return 0;
		}
	}
	return -ENOENT;
}

const char *tpp_unit_name(enum tpp_unit unit)
{
	return unit < COUNT(units) ? units[unit].name : "";
}

double tpp_unit_value(enum tpp_unit unit, uint32_t word, bool wide)
{
	double value;

	if (unit >= COUNT(units))
		return word;
	if (unit == TPP_UNIT_LINK && !wide)
		return (word >> 8) << 16 | (word & 0xff);
	value = (double)word * units[unit].worth[wide];
	return unit == TPP_UNIT_LOAD ? value / TPP_LOAD_ONE : value;
}
