/* The registers of metamux @version, and access to them. Generated; do not edit.
 *
 * C99 or C++. It is the same for every link, so any number of exports can share it.
 * An offset is in bytes. A register wider than 32 bits has its upper word at the next address.
 */
#ifndef METAMUX_REGISTERS_H
#define METAMUX_REGISTERS_H

#include <stddef.h>
#include <stdint.h>

@definitions

/* Two functions of yours that move one word, at an offset from the block's base. */
typedef struct {
    uint32_t (*read)(void *context, uint32_t offset);
    void (*write)(void *context, uint32_t offset, uint32_t word);
    void *context;
} metamux_bus_t;

typedef struct {
    uint32_t offset, value;
    uint32_t parts; /* that an image needs, to have this register */
} metamux_setting_t;

typedef struct {
    uint32_t number, length;
    const int32_t *entries;
} metamux_table_t;

/* PREFIX_tables.h defines one. */
typedef struct {
    const metamux_setting_t *built; /* what the image must say of itself */
    size_t built_count;
    const metamux_setting_t *settings;
    size_t setting_count;
    const metamux_table_t *tables;
    size_t table_count;
} metamux_link_t;

typedef enum {
    METAMUX_LOADED = 0,
    METAMUX_NO_MODEM,    /* the ID or a version is not this header's */
    METAMUX_OTHER_BUILD, /* the image was built with other settings; nothing was written */
    METAMUX_SHORT_TABLE  /* the image did not take every entry */
} metamux_outcome_t;

static inline uint32_t metamux_read(const metamux_bus_t *bus, uint32_t offset)
{
    return bus->read(bus->context, offset);
}

static inline void metamux_write(const metamux_bus_t *bus, uint32_t offset, uint32_t word)
{
    bus->write(bus->context, offset, word);
}

/* A counter as of the last write to METAMUX_CAPTURE, so its two words belong together. */
static inline uint64_t metamux_read64(const metamux_bus_t *bus, uint32_t offset)
{
    uint64_t low = metamux_read(bus, offset);
    return low | (uint64_t)metamux_read(bus, offset + 4u) << 32;
}

/* Load a link's settings and tables. Stop sending first. */
static inline metamux_outcome_t metamux_load(const metamux_bus_t *bus, const metamux_link_t *link)
{
    const uint32_t both = METAMUX_PART_TRANSMITTER | METAMUX_PART_RECEIVER;
    uint32_t parts, entry;
    size_t n;

    if (metamux_read(bus, METAMUX_ID) != METAMUX_ID_VALUE
        || metamux_read(bus, METAMUX_MAP_VERSION) != METAMUX_MAP_VERSION_VALUE
        || metamux_read(bus, METAMUX_FRAME_VERSION) != METAMUX_FRAME_VERSION_VALUE)
        return METAMUX_NO_MODEM;
    for (n = 0; n < link->built_count; n++)
        if (metamux_read(bus, link->built[n].offset) != link->built[n].value)
            return METAMUX_OTHER_BUILD;

    parts = metamux_read(bus, METAMUX_PARTS);
    metamux_write(bus, METAMUX_RESTART, both);
    for (n = 0; n < link->setting_count; n++)
        if ((link->settings[n].parts & ~parts) == 0)
            metamux_write(bus, link->settings[n].offset, link->settings[n].value);
    for (n = 0; n < link->table_count; n++) {
        const metamux_table_t *table = &link->tables[n];
        metamux_write(bus, METAMUX_TABLE_SELECT, table->number);
        for (entry = 0; entry < table->length; entry++)
            metamux_write(bus, METAMUX_TABLE_VALUE, (uint32_t)table->entries[entry]);
        if (metamux_read(bus, METAMUX_TABLE_INDEX) != table->length)
            return METAMUX_SHORT_TABLE;
    }
    metamux_write(bus, METAMUX_RESTART, both);
    return METAMUX_LOADED;
}

#endif
