#include "codecs/text/checksum.h"

#include "codecs/common/bytes.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

const char *const checksum_kinds[] = {
    "none",  "sum8",         "lrc8",      "xor8",         "inverted_sum8", "printable_sum6",
    "sum16", "crc16_modbus", "crc16_arc", "crc16_xmodem", "crc16_ccitt",   "crc16_voltronic",
    NULL,
};
const char *const checksum_formats[] = {"hex", "lower_hex",     "decimal",
                                        "raw", "raw_low_first", NULL};

static uint16_t sum16(const uint8_t *bytes, size_t length) {
    unsigned sum = 0;
    for (size_t i = 0; i < length; i++) {
        sum += bytes[i];
    }
    return (uint16_t)sum;
}

static uint16_t crc16_1021(uint16_t start, const uint8_t *bytes, size_t length) {
    unsigned crc = start;
    for (size_t i = 0; i < length; i++) {
        crc ^= (unsigned)bytes[i] << 8U;
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc << 1U) ^ ((crc & 0x8000U) ? 0x1021U : 0U);
        }
    }
    return (uint16_t)crc;
}

/* Voltronic raises a byte of its CRC that would begin or end a frame. */
static unsigned avoid_frame_marks(unsigned byte) {
    return byte + (byte == '(' || byte == '\r' || byte == '\n');
}

static unsigned crc16_voltronic(const uint8_t *bytes, size_t length) {
    unsigned crc = crc16_1021(0, bytes, length);
    return avoid_frame_marks(crc >> 8U) << 8U | avoid_frame_marks(crc & 0xFFU);
}

static unsigned compute(enum checksum_kind kind, const uint8_t *bytes, size_t length) {
    switch (kind) {
    case SUM8:
        return checksum_sum8(bytes, length);
    case LRC8:
        return (uint8_t)(0U - checksum_sum8(bytes, length));
    case XOR8:
        return checksum_xor8(bytes, length);
    case INVERTED_SUM8:
        return checksum_sum8(bytes, length) ^ 0xFFU;
    case PRINTABLE_SUM6:
        return checksum_sum8(bytes, length) % 64U + 32;
    case SUM16:
        return sum16(bytes, length);
    case CRC16_MODBUS:
        return checksum_crc16_modbus(bytes, length);
    case CRC16_ARC:
        return checksum_crc16_8005(0, bytes, length);
    case CRC16_XMODEM:
        return crc16_1021(0, bytes, length);
    case CRC16_CCITT:
        return crc16_1021(0xFFFF, bytes, length);
    case CRC16_VOLTRONIC:
        return crc16_voltronic(bytes, length);
    case NO_CHECKSUM:
        break;
    }
    return 0;
}

size_t checksum_width(struct checksum checksum) {
    size_t bytes = checksum.kind >= SUM16 ? 2 : 1;
    return checksum_is_raw(checksum) ? bytes : 2 * bytes + (checksum.format == DECIMAL);
}

struct slice checksum_spell(struct checksum checksum, struct slice covered,
                            char spelled[CHECKSUM_SIZE]) {
    unsigned sum = compute(checksum.kind, (const uint8_t *)covered.text, covered.length);
    size_t width = checksum_width(checksum);
    if (checksum_is_raw(checksum)) {
        for (size_t i = 0; i < width; i++) {
            spelled[checksum.format == RAW ? width - 1 - i : i] = (char)(sum >> 8 * i);
        }
    } else {
        snprintf(spelled, CHECKSUM_SIZE,
                 checksum.format == DECIMAL     ? "%0*u"
                 : checksum.format == LOWER_HEX ? "%0*x"
                                                : "%0*X",
                 (int)width, sum);
    }
    return (struct slice){spelled, width};
}

bool checksum_is_right(struct checksum checksum, struct slice covered, const char *given) {
    char spelled[CHECKSUM_SIZE];
    size_t width = checksum_spell(checksum, covered, spelled).length;
    return checksum_is_raw(checksum) ? memcmp(given, spelled, width) == 0
                                     : strncasecmp(given, spelled, width) == 0;
}
