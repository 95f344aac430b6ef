#include "agent/config/encoding.h"

#include "core/base/utf8.h"

#include <string.h>

enum { BYTE_ORDER_MARK = 0xFEFF, DOS_END_OF_FILE = 0x1A };

struct units {
    size_t width;
    bool big_endian;
};

struct writer {
    struct text *utf8;
    uint32_t previous;
};

static void append_utf8(struct text *utf8, uint32_t code) {
    static const uint8_t leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    size_t trailing = (size_t)(code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    uint8_t bytes[4];
    for (size_t i = trailing; i > 0; i--, code >>= 6U) {
        bytes[i] = (uint8_t)(0x80U | (code & 0x3FU));
    }
    bytes[0] = (uint8_t)(leads[trailing] | code);
    text_append_bytes(utf8, bytes, trailing + 1);
}

static bool put(struct writer *writer, uint32_t code) {
    if (code == 0 || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) {
        return false;
    }
    if (code != BYTE_ORDER_MARK && !(code == '\n' && writer->previous == '\r')) {
        append_utf8(writer->utf8, code == '\r' ? '\n' : code);
    }
    writer->previous = code;
    return true;
}

/* ---- UTF-16 and UTF-32 ---------------------------------------------------------------------- */

static uint32_t unit_at(const uint8_t *bytes, struct units units) {
    uint32_t unit = 0;
    for (size_t i = 0; i < units.width; i++) {
        unit = unit << 8U | bytes[units.big_endian ? i : units.width - 1 - i];
    }
    return unit;
}

/* A file begins with a byte-order mark or with an ASCII character, and either shows the form. */
static struct units detect_units(const uint8_t *bytes, size_t length) {
    static const struct units wide[] = {{4, false}, {4, true}, {2, false}, {2, true}};
    for (size_t i = 0; i < sizeof wide / sizeof *wide; i++) {
        uint32_t first = length >= wide[i].width ? unit_at(bytes, wide[i]) : 0;
        if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80)) {
            return wide[i];
        }
    }
    return (struct units){.width = 1};
}

static bool decode_wide(const uint8_t *bytes, size_t length, struct units units,
                        struct writer *writer) {
    size_t at = 0;
    for (; at + units.width <= length; at += units.width) {
        uint32_t code = unit_at(bytes + at, units);
        if (units.width == 2 && code >> 10U == 0xD800 >> 10U && at + 4 <= length) {
            uint32_t low = unit_at(bytes + at + 2, units);
            if (low >> 10U == 0xDC00 >> 10U) {
                code = 0x10000 + ((code & 0x3FFU) << 10U | (low & 0x3FFU));
                at += 2;
            }
        }
        if (!put(writer, code)) {
            return false;
        }
    }
    return at == length;
}

/* ---- UTF-8 and Windows-1252 ----------------------------------------------------------------- */

static uint32_t from_windows_1252(uint8_t byte) {
    static const uint16_t unlike_latin_1[32] = {
        0x20AC, 0x0081, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0x008D, 0x017D, 0x008F, 0x0090, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x009D, 0x017E, 0x0178};
    return byte >= 0x80 && byte < 0xA0 ? unlike_latin_1[byte - 0x80] : byte;
}

/* The length of the UTF-8 character at `bytes`, or 0. */
static size_t character_length(const uint8_t *bytes, size_t length) {
    if (bytes[0] < 0x80) {
        return 1;
    }
    char window[5] = {0};
    memcpy(window, bytes, length < 4 ? length : 4);
    return utf8_character_length(window);
}

static bool is_utf8(const uint8_t *bytes, size_t length) {
    size_t step = 1;
    for (size_t at = 0; at < length && step > 0; at += step) {
        step = character_length(bytes + at, length - at);
    }
    return step > 0;
}

static uint32_t from_utf8(const uint8_t *bytes, size_t length) {
    uint32_t code = length == 1 ? bytes[0] : bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        code = code << 6U | (bytes[i] & 0x3FU);
    }
    return code;
}

static bool decode_line(const uint8_t *bytes, size_t length, struct writer *writer) {
    bool utf8 = is_utf8(bytes, length);
    for (size_t at = 0, step; at < length; at += step) {
        step = utf8 ? character_length(bytes + at, length - at) : 1;
        if (!put(writer, utf8 ? from_utf8(bytes + at, step) : from_windows_1252(bytes[at]))) {
            return false;
        }
    }
    return true;
}

/* Each line is judged by itself: a file that two editors have touched holds both encodings. */
static bool decode_narrow(const uint8_t *bytes, size_t length, struct writer *writer) {
    size_t at = length >= 3 && memcmp(bytes, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    length -= length > at && bytes[length - 1] == DOS_END_OF_FILE;
    while (at < length) {
        const uint8_t *end = memchr(bytes + at, '\n', length - at);
        size_t line_length = end ? (size_t)(end - bytes) + 1 - at : length - at;
        if (!decode_line(bytes + at, line_length, writer)) {
            return false;
        }
        at += line_length;
    }
    return true;
}

bool encoding_decode(const uint8_t *bytes, size_t length, struct text *utf8) {
    struct writer writer = {.utf8 = utf8};
    struct units units = detect_units(bytes, length);
    return units.width == 1 ? decode_narrow(bytes, length, &writer)
                            : decode_wide(bytes, length, units, &writer);
}
