#include "codecs/text/number.h"

#include "core/numbers/decimal.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Where the byte is that stands for 256 to the power of `rank`. */
static size_t place_of(struct format format, size_t rank) {
    return format.notation == IN_BYTES ? format.width - 1U - rank : rank;
}

/* ---- Reading -------------------------------------------------------------------------------- */

/* Decimals beyond those that np_decimal holds are dropped. */
static bool apply_exponent(long exponent, np_decimal *number) {
    if (exponent < -99 || exponent > 99) {
        return false;
    }
    for (; number->decimals - exponent > DECIMAL_MAX_DECIMALS; exponent++) {
        number->units /= 10;
    }
    return decimal_shift(number, (int)exponent);
}

static np_decimal parse_bytes(struct format format, struct slice bytes) {
    uint64_t bits = 0;
    for (size_t rank = 0; rank < format.width; rank++) {
        bits |= (uint64_t)(uint8_t)bytes.text[place_of(format, rank)] << 8 * rank;
    }
    return (np_decimal){(int64_t)bits, 0};
}

bool number_parse(struct format format, struct slice text, np_decimal *number) {
    if (format_is_bytes(format)) {
        *number = parse_bytes(format, text);
        return true;
    }
    char plain[PATTERN_MAX_LINE + 1];
    size_t length = 0;
    for (size_t i = 0; i < text.length && length < PATTERN_MAX_LINE; i++) {
        if (!strchr(" \t\r\n", text.text[i])) {
            plain[length++] = (char)(text.text[i] == ',' ? '.' : text.text[i]);
        }
    }
    plain[length] = '\0';
    if (format_is_hex(format)) {
        errno = 0;
        *number = (np_decimal){(int64_t)strtoull(plain, NULL, 16), 0};
        return errno == 0;
    }
    size_t mantissa = strcspn(plain, "eE");
    return decimal_parse(plain, mantissa, number) &&
           (mantissa == length || apply_exponent(strtol(plain + mantissa + 1, NULL, 10), number));
}

/* ---- Writing -------------------------------------------------------------------------------- */

static struct slice spell_bytes(struct format format, uint64_t bits, char *spelled) {
    for (size_t rank = 0; rank < format.width; rank++, bits >>= 8U) {
        spelled[place_of(format, rank)] = (char)bits;
    }
    return (struct slice){spelled, bits == 0 ? format.width : 0};
}

static struct slice pad(struct format format, const char *sign, const char *digits, char *spelled) {
    size_t length = strlen(sign) + strlen(digits);
    if (format.width > 0 && length > format.width) {
        return slice_of("");
    }
    size_t padding = format.width > 0 ? format.width - length : 0;
    char *next = stpcpy(spelled, format.zeros ? sign : "");
    memset(next, format.zeros ? '0' : ' ', padding);
    return slice_between(spelled, stpcpy(stpcpy(next + padding, format.zeros ? "" : sign), digits));
}

struct slice number_spell(struct format format, char decimal_mark, np_decimal number,
                          char spelled[PATTERN_MAX_WIDTH + 1]) {
    char digits[DECIMAL_TEXT_SIZE];
    if (format.notation == IN_DECIMAL) {
        decimal_format(number, digits);
        char *point = strchr(digits, '.');
        if (point) {
            *point = decimal_mark;
        }
        bool negative = number.units < 0;
        return pad(format, negative ? "-" : format.sign ? "+" : "", digits + negative, spelled);
    }
    if (number.decimals > 0) {
        return slice_of("");
    }
    if (format_is_bytes(format)) {
        return spell_bytes(format, (uint64_t)number.units, spelled);
    }
    snprintf(digits, sizeof digits, format.notation == IN_LOWER_HEX ? "%" PRIx64 : "%" PRIX64,
             (uint64_t)number.units);
    return pad(format, "", digits, spelled);
}
