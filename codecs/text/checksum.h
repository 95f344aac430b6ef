/* The checksums that a declaration can name, and how they are spelled on the wire. */
#ifndef CODECS_TEXT_CHECKSUM_H
#define CODECS_TEXT_CHECKSUM_H

#include "codecs/text/slice.h"

enum { CHECKSUM_SIZE = 12 };

enum checksum_kind {
    NO_CHECKSUM,
    SUM8,
    LRC8,
    XOR8,
    INVERTED_SUM8,
    PRINTABLE_SUM6,
    SUM16, /* From here on they have two bytes. */
    CRC16_MODBUS,
    CRC16_ARC,
    CRC16_XMODEM,
    CRC16_CCITT,
    CRC16_VOLTRONIC,
};

enum checksum_format { UPPER_HEX, LOWER_HEX, DECIMAL, RAW, RAW_LOW_FIRST };

/* The words of the configuration, in the order of the enums. Each list ends with NULL. */
extern const char *const checksum_kinds[];
extern const char *const checksum_formats[];

struct checksum {
    enum checksum_kind kind;
    enum checksum_format format;
};

static inline bool checksum_is_raw(struct checksum checksum) {
    return checksum.format >= RAW;
}

/* How many bytes it takes on the wire. */
size_t checksum_width(struct checksum checksum);

/* The checksum of `covered`. The result points into `spelled`. */
struct slice checksum_spell(struct checksum checksum, struct slice covered,
                            char spelled[CHECKSUM_SIZE]);

/* Whether the checksum of `covered` stands at `given`. Hexadecimal digits may have either case. */
bool checksum_is_right(struct checksum checksum, struct slice covered, const char *given);

#endif
