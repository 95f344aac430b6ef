/* How a declared point's value is coded as a number on the wire, in both directions:
 *
 *     word ── bit, bits ── no_value ── sign, BCD or float ──┬── × 10^exponent × scale + offset
 *                                                           └── the codes of on, off or a choice
 *
 * The codec finds the word in its frame. Integers stay exact all the way. coding_keys.h reads a
 * coding from the configuration, and docs/codecs/declared.md describes it for users. */
#ifndef CODECS_COMMON_CODING_H
#define CODECS_COMMON_CODING_H

#include <ninepin/codec.h>

enum coding_form {
    CODING_DECIMAL, /* Digits with their own sign and decimal point, not bits. */
    CODING_UNSIGNED,
    CODING_SIGNED, /* Two's complement. */
    CODING_SIGN_BIT,
    CODING_BCD,
    CODING_FLOAT, /* IEEE 754, of 32 or 64 bits. */
};

/* A value as the wire has it. Unless the word is written in decimal digits, `units` holds its bits
 * and `decimals` is 0. */
struct coded {
    np_decimal word;
    np_decimal exponent_word; /* Only where the exponent has a word of its own. */
};

/* A code of a boolean (state 0 is off), a choice or an action. A state's first code is written. */
struct state_code {
    int64_t code;
    int state;
};

/* What few points need. The others share one instance. */
struct conversion {
    np_decimal scale, offset;
    const struct coding *exponent; /* Or NULL. */
    uint64_t exponent_mask;        /* The bits that it takes of the value's own word, if any. */
    const np_decimal *null_codes;  /* As bits, BCD being decoded first; or as decimal numbers. */
    size_t null_count;
    const struct state_code *codes; /* NULL for a boolean that is on whenever it is not 0. */
    size_t code_count;
};

struct coding {
    const struct conversion *conversion;
    uint8_t form;  /* enum coding_form */
    uint8_t shift; /* The value's lowest bit in the word. */
    uint8_t size;  /* In bits. */
    bool whole;    /* Only whole numbers are written to the wire. */
    bool rounded;  /* Readings are rounded to the point's decimals. */
};

enum { CODING_NUMERAL_SIZE = 32 };

/* Null for a code that means no value or no state. A number that np_decimal cannot hold is written
 * into `numeral`. */
np_value coding_decode(const struct coding *coding, const np_point *point, struct coded coded,
                       char numeral[CODING_NUMERAL_SIZE]);
/* Decodes and emits. */
void coding_emit(np_device *device, const struct coding *coding, const np_point *point,
                 struct coded coded);

/* Puts `value` into `coded`, whose exponent and other bits stay as they are. An action takes any
 * value. False if the value does not fit, or is no whole multiple of the power of ten. */
bool coding_encode(const struct coding *coding, const np_point *point, np_value value,
                   struct coded *coded);
/* The bits of the word that coding_encode may change. */
uint64_t coding_mask(const struct coding *coding);
/* The least and greatest whole number that the wire can hold exactly, as far as int64_t reaches. */
void coding_raw_range(const struct coding *coding, int64_t *min, int64_t *max);
/* raw × scale + offset, as exactly as a double allows. */
double coding_scaled(const struct coding *coding, int64_t raw);
/* The bits that stand for `number` in a float. */
uint64_t coding_float_bits(const struct coding *coding, double number);

#endif
