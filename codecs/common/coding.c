#include "codecs/common/coding.h"

#include "core/numbers/decimal.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* A power of ten beyond this is a code, such as SunSpec's 0x8000 for "not implemented". */
enum { MAX_EXPONENT = 99 };

static const np_value no_value = {.kind = NP_IS_NULL};

/* ---- Bits ----------------------------------------------------------------------------------- */

static uint64_t all_ones(const struct coding *coding) {
    return UINT64_MAX >> (64U - coding->size);
}

static uint64_t top_bit(const struct coding *coding) {
    return UINT64_C(1) << (coding->size - 1U);
}

uint64_t coding_mask(const struct coding *coding) {
    return all_ones(coding) << coding->shift & ~coding->conversion->exponent_mask;
}

static bool from_bcd(uint64_t *bits) {
    uint64_t number = 0;
    for (unsigned shift = 64; shift > 0;) {
        shift -= 4;
        uint64_t digit = *bits >> shift & 0x0FU;
        if (digit > 9) {
            return false;
        }
        number = 10 * number + digit;
    }
    *bits = number;
    return true;
}

static uint64_t to_bcd(uint64_t number) {
    uint64_t bits = 0;
    for (unsigned shift = 0; number > 0; shift += 4, number /= 10) {
        bits |= number % 10 << shift;
    }
    return bits;
}

union float32 {
    float number;
    uint32_t bits;
};

union float64 {
    double number;
    uint64_t bits;
};

uint64_t coding_float_bits(const struct coding *coding, double number) {
    return coding->size == 32 ? (union float32){.number = (float)number}.bits
                              : (union float64){.number = number}.bits;
}

static double float_of(const struct coding *coding, uint64_t bits) {
    return coding->size == 32 ? (union float32){.bits = (uint32_t)bits}.number
                              : (union float64){.bits = bits}.number;
}

void coding_raw_range(const struct coding *coding, int64_t *min, int64_t *max) {
    uint64_t most = coding_mask(coding) >> coding->shift;
    bool has_negatives = coding->form != CODING_UNSIGNED && coding->form != CODING_BCD;
    if (coding->form == CODING_FLOAT) {
        most = UINT64_C(1) << FLT_MANT_DIG;
    } else if (coding->form == CODING_BCD) {
        most &= UINT64_C(0x9999999999999999);
        from_bcd(&most);
    } else if (has_negatives || coding->size == 64) {
        most &= ~top_bit(coding);
    }
    *max = (int64_t)most;
    *min = has_negatives ? -*max - (coding->form == CODING_SIGNED) : 0;
}

/* ---- From a word to a raw number ------------------------------------------------------------ */

/* The number that a word stands for, before exponent, scale and offset. */
struct raw {
    bool is_exact; /* np_decimal holds it. */
    np_decimal exact;
    double approximate;
    uint64_t bits;
};

static bool means_no_value(const struct conversion *conversion, np_decimal code) {
    for (size_t i = 0; i < conversion->null_count; i++) {
        if (decimal_compare(conversion->null_codes[i], code) == 0) {
            return true;
        }
    }
    return false;
}

/* A `no_value` too large for the digits, such as 0x9999, can only mean the bits. */
static bool decode_bcd(const struct coding *coding, uint64_t *bits) {
    int64_t min = 0;
    int64_t max = 0;
    coding_raw_range(coding, &min, &max);
    bool is_code = *bits > (uint64_t)max &&
                   means_no_value(coding->conversion, (np_decimal){(int64_t)*bits, 0});
    return !is_code && from_bcd(bits);
}

/* The shortest decimal that stands for a float: 230.1, not 230.100006. */
static bool shortest_decimal(const struct coding *coding, double number, np_decimal *decimal) {
    for (int decimals = 0; decimals <= DECIMAL_MAX_DECIMALS; decimals++) {
        if (!decimal_from_double(number, decimals, decimal) ||
            llabs(decimal->units) > INT64_C(1) << DBL_MANT_DIG) {
            return false;
        }
        if (float_of(coding, coding_float_bits(coding, decimal_to_double(*decimal))) == number) {
            return true;
        }
    }
    return false;
}

static struct raw exactly(np_decimal number) {
    return (struct raw){true, number, decimal_to_double(number), (uint64_t)number.units};
}

static struct raw raw_of_bits(const struct coding *coding, uint64_t bits) {
    if (coding->form == CODING_FLOAT) {
        struct raw raw = {.approximate = float_of(coding, bits)};
        raw.is_exact = shortest_decimal(coding, raw.approximate, &raw.exact);
        return raw;
    }
    if (coding->form == CODING_SIGNED && (bits & top_bit(coding))) {
        return exactly((np_decimal){(int64_t)(bits | ~all_ones(coding)), 0});
    }
    if (coding->form == CODING_SIGN_BIT && (bits & top_bit(coding))) {
        return exactly((np_decimal){-(int64_t)(bits & ~top_bit(coding)), 0});
    }
    return bits > INT64_MAX ? (struct raw){.approximate = (double)bits, .bits = bits}
                            : exactly((np_decimal){(int64_t)bits, 0});
}

/* False if the word holds no value. */
static bool read_raw(const struct coding *coding, np_decimal word, struct raw *raw) {
    if (coding->form == CODING_DECIMAL) {
        *raw = exactly(word);
        return !means_no_value(coding->conversion, word);
    }
    np_decimal whole;
    if (!decimal_rescale(word, 0, &whole) || decimal_compare(word, whole) != 0) {
        return false;
    }
    uint64_t bits = ((uint64_t)whole.units & coding_mask(coding)) >> coding->shift;
    if (coding->form == CODING_BCD && !decode_bcd(coding, &bits)) {
        return false;
    }
    *raw = raw_of_bits(coding, bits);
    return isfinite(raw->approximate) &&
           !means_no_value(coding->conversion, (np_decimal){(int64_t)bits, 0});
}

/* ---- Scaling -------------------------------------------------------------------------------- */

/* False if the result is too long for np_decimal. */
static bool scale_exactly(const struct conversion *conversion, np_decimal raw, int exponent,
                          np_decimal *value) {
    np_decimal offset = conversion->offset;
    return decimal_multiply(raw, conversion->scale, value) && decimal_shift(value, exponent) &&
           decimal_align(value, &offset) &&
           !__builtin_add_overflow(value->units, offset.units, &value->units);
}

static double scale_approximately(const struct conversion *conversion, double raw, int exponent) {
    return raw * decimal_to_double(conversion->scale) * pow(10, exponent) +
           decimal_to_double(conversion->offset);
}

double coding_scaled(const struct coding *coding, int64_t raw) {
    np_decimal value;
    return scale_exactly(coding->conversion, (np_decimal){raw, 0}, 0, &value)
               ? decimal_to_double(value)
               : scale_approximately(coding->conversion, (double)raw, 0);
}

/* Gives 0 for a coding without an exponent. False if the word holds no power of ten. */
static bool read_exponent(const struct conversion *conversion, struct coded coded, int *exponent) {
    const struct coding *coding = conversion->exponent;
    np_decimal word = conversion->exponent_mask ? coded.word : coded.exponent_word;
    struct raw raw = {0};
    if (coding && !read_raw(coding, word, &raw)) {
        return false;
    }
    double power = coding ? scale_approximately(coding->conversion, raw.approximate, 0) : 0;
    if (fabs(power) > MAX_EXPONENT || power != floor(power)) {
        return false;
    }
    *exponent = (int)power;
    return true;
}

/* ---- Decoding ------------------------------------------------------------------------------- */

static np_value number_value(np_decimal number) {
    return (np_value){.kind = NP_IS_NUMBER, .number = number};
}

/* For the numbers that exact arithmetic cannot hold. */
static np_value decode_extreme(const struct coding *coding, const np_point *point, struct raw raw,
                               int exponent, char numeral[CODING_NUMERAL_SIZE]) {
    const struct conversion *conversion = coding->conversion;
    double number = scale_approximately(conversion, raw.approximate, exponent);
    np_decimal rounded;
    if (!isfinite(number)) {
        return no_value;
    }
    if (coding->rounded && decimal_from_double(number, point->decimals, &rounded)) {
        return number_value(rounded);
    }
    bool is_unscaled = decimal_to_double(conversion->scale) == 1 && conversion->offset.units == 0;
    if (coding->form == CODING_UNSIGNED && is_unscaled && exponent == 0) {
        snprintf(numeral, CODING_NUMERAL_SIZE, "%" PRIu64, raw.bits);
    } else {
        bool is_single = coding->form == CODING_FLOAT && coding->size == 32;
        bool has_few_digits = exponent != 0 || coding->form == CODING_DECIMAL;
        int digits = is_single ? FLT_DIG + 1 : has_few_digits ? DBL_DIG : DBL_DECIMAL_DIG;
        snprintf(numeral, CODING_NUMERAL_SIZE, "%.*g", digits, number);
    }
    return (np_value){.kind = NP_IS_NUMERAL, .text = numeral};
}

/* A number that came as decimal digits is not given more of them than it had. */
static bool round_reading(const struct coding *coding, const np_point *point, np_decimal *value) {
    return !coding->rounded ||
           (coding->form == CODING_DECIMAL && value->decimals <= point->decimals) ||
           decimal_rescale(*value, point->decimals, value);
}

static np_value decode_state(const struct coding *coding, const np_point *point, struct raw raw) {
    const struct conversion *conversion = coding->conversion;
    if (!conversion->codes) {
        return (np_value){.kind = NP_IS_BOOLEAN, .on = raw.approximate != 0};
    }
    for (size_t i = 0; raw.is_exact && i < conversion->code_count; i++) {
        const struct state_code *code = &conversion->codes[i];
        if (decimal_compare(raw.exact, (np_decimal){code->code, 0}) == 0) {
            return point->type == NP_CHOICE
                       ? (np_value){.kind = NP_IS_CHOICE, .choice = code->state}
                       : (np_value){.kind = NP_IS_BOOLEAN, .on = code->state != 0};
        }
    }
    return no_value;
}

np_value coding_decode(const struct coding *coding, const np_point *point, struct coded coded,
                       char numeral[CODING_NUMERAL_SIZE]) {
    struct raw raw;
    int exponent = 0;
    if (!read_raw(coding, coded.word, &raw) ||
        !read_exponent(coding->conversion, coded, &exponent)) {
        return no_value;
    }
    if (point->type != NP_NUMBER) {
        return decode_state(coding, point, raw);
    }
    np_decimal value;
    if (raw.is_exact && scale_exactly(coding->conversion, raw.exact, exponent, &value) &&
        round_reading(coding, point, &value)) {
        return number_value(value);
    }
    return decode_extreme(coding, point, raw, exponent, numeral);
}

void coding_emit(np_device *device, const struct coding *coding, const np_point *point,
                 struct coded coded) {
    char numeral[CODING_NUMERAL_SIZE];
    np_value value = coding_decode(coding, point, coded, numeral);
    if (value.kind != NP_IS_NULL) {
        device->host->emit(device, point->id, value);
    }
}

/* ---- Encoding ------------------------------------------------------------------------------- */

struct fraction {
    int64_t dividend, divisor; /* The divisor is positive. */
};

/* (value - offset) / (scale × 10^exponent) */
static bool unscale(const struct conversion *conversion, np_decimal value, int exponent,
                    struct fraction *raw) {
    np_decimal offset = conversion->offset;
    np_decimal scale = conversion->scale;
    if (!decimal_shift(&scale, exponent) || !decimal_align(&value, &offset) ||
        __builtin_sub_overflow(value.units, offset.units, &value.units) ||
        !decimal_align(&value, &scale) || value.units == INT64_MIN) {
        return false;
    }
    *raw = (struct fraction){scale.units < 0 ? -value.units : value.units, llabs(scale.units)};
    return true;
}

/* Without a scale the divisor is a power of ten, which tells where the decimal point goes. */
static np_decimal with_decimal_point(struct fraction raw) {
    np_decimal number = {raw.dividend, 0};
    for (int64_t rest = raw.divisor; rest > 1; rest /= 10) {
        number.decimals++;
    }
    return number;
}

static bool integer_bits(const struct coding *coding, int64_t raw, uint64_t *bits) {
    int64_t min = 0;
    int64_t max = 0;
    coding_raw_range(coding, &min, &max);
    if (raw < min || raw > max) {
        return false;
    }
    if (coding->form == CODING_SIGN_BIT && raw < 0) {
        *bits = (uint64_t)-raw | top_bit(coding);
    } else {
        *bits = coding->form == CODING_BCD ? to_bcd((uint64_t)raw) : (uint64_t)raw;
    }
    return true;
}

static bool encode_number(const struct coding *coding, np_decimal value, int exponent,
                          np_decimal *word) {
    struct fraction raw;
    if (!unscale(coding->conversion, value, exponent, &raw)) {
        return false;
    }
    /* A fixed scale finer than the point's decimals is rounded to. Any other remainder would send
     * a value that was not asked for. */
    bool may_round = coding->form != CODING_DECIMAL && !coding->conversion->exponent;
    if (coding->whole && !may_round && raw.dividend % raw.divisor != 0) {
        return false;
    }
    if (coding->form == CODING_DECIMAL) {
        *word =
            coding->whole ? (np_decimal){raw.dividend / raw.divisor, 0} : with_decimal_point(raw);
        return true;
    }
    uint64_t bits = 0;
    if (coding->form == CODING_FLOAT) {
        bits = coding_float_bits(coding, (double)raw.dividend / (double)raw.divisor);
    } else if (!integer_bits(coding, divide_rounded(raw.dividend, raw.divisor), &bits)) {
        return false;
    }
    uint64_t mask = coding_mask(coding);
    if (!decimal_rescale(*word, 0, word)) {
        return false;
    }
    word->units = (int64_t)(((uint64_t)word->units & ~mask) | (bits << coding->shift & mask));
    return true;
}

static int64_t first_code(const struct conversion *conversion, int state) {
    for (size_t i = 0; i < conversion->code_count; i++) {
        if (conversion->codes[i].state == state) {
            return conversion->codes[i].code;
        }
    }
    return state;
}

bool coding_encode(const struct coding *coding, const np_point *point, np_value value,
                   struct coded *coded) {
    if (point->type != NP_NUMBER) {
        int state = point->type == NP_BOOLEAN  ? value.on
                    : point->type == NP_CHOICE ? value.choice
                                               : 0;
        value.number = (np_decimal){first_code(coding->conversion, state), 0};
    }
    int exponent = 0;
    return read_exponent(coding->conversion, *coded, &exponent) &&
           encode_number(coding, value.number, exponent, &coded->word);
}
