/* Reading and writing a range of any of the four tables as 16-bit words. A bit is a word of 0 or 1.
 */
#ifndef CODECS_MODBUS_REGISTERS_H
#define CODECS_MODBUS_REGISTERS_H

#include "codecs/common/modbus.h"

/* In the order of the functions that read them, 1 to 4. */
enum table { TABLE_COIL, TABLE_DISCRETE, TABLE_HOLDING, TABLE_INPUT };

struct range {
    uint8_t table; /* enum table */
    uint16_t first;
    unsigned count;
};

static inline bool table_has_bits(enum table table) {
    return table <= TABLE_DISCRETE;
}

static inline unsigned range_end(struct range range) {
    return range.first + range.count;
}

bool ranges_overlap(struct range one, struct range other);
/* The shortest range that holds `range` and `address`. */
struct range range_including(struct range range, uint16_t address);

/* The reply to a read, as it came. */
struct fetched {
    struct range range;
    uint8_t data[UINT8_MAX];
};

np_status registers_fetch(np_device *device, struct modbus_client *client, struct range range,
                          struct fetched *fetched);
uint16_t fetched_word(const struct fetched *fetched, unsigned address);

/* Fetches the range, and gives each of its words. */
np_status registers_read(np_device *device, struct modbus_client *client, struct range range,
                         uint16_t *words);
/* Function 5 or 6 writes a single item, unless `multiple` asks for 15 or 16. */
np_status registers_write(np_device *device, struct modbus_client *client, struct range range,
                          const uint16_t *words, bool multiple);

#endif
