#include "core/base/utf8.h"

#include <stdint.h>

size_t utf8_character_length(const char *string) {
    const uint8_t *bytes = (const uint8_t *)string;
    if (bytes[0] < 0x80) {
        return 1;
    }
    if (bytes[0] < 0xC2 || bytes[0] > 0xF4) {
        return 0;
    }
    size_t length = 2U + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0U) != 0x80) {
            return 0;
        }
        code = code << 6U | (bytes[i] & 0x3FU);
    }
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code >= least[length] && code <= 0x10FFFF && !surrogate ? length : 0;
}

size_t utf8_append_character(struct text *text, const char *string) {
    size_t length = utf8_character_length(string);
    if (length > 0) {
        text_append_bytes(text, string, length);
        return length;
    }
    uint8_t latin1 = (uint8_t)*string;
    uint8_t encoded[] = {(uint8_t)(0xC0U | latin1 >> 6U), (uint8_t)(0x80U | (latin1 & 0x3FU))};
    text_append_bytes(text, encoded, sizeof encoded);
    return 1;
}

void utf8_append(struct text *text, const char *string) {
    while (*string) {
        string += utf8_append_character(text, string);
    }
}

bool utf8_is_valid(const char *string) {
    while (*string && utf8_character_length(string) > 0) {
        string += utf8_character_length(string);
    }
    return *string == '\0';
}
