#include "codecs/common/coding_keys.h"

#include "codecs/common/declared.h"
#include "core/numbers/decimal.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { FLOAT_DECIMALS = 3, MAX_CODES = 1024 };

static const struct conversion plain = {.scale = {1, 0}};

/* Whether `key` is given. If it `applies` to no such point, that is a fault. */
static bool has_key(np_options *entry, const char *key, bool applies) {
    if (!applies && entry->has(entry, key)) {
        entry->complain(entry, key, "a point of this type cannot have `%s`", key);
    }
    return applies && entry->has(entry, key);
}

/* ---- The word ------------------------------------------------------------------------------- */

static bool is_integer(const struct coding *coding) {
    return coding->form != CODING_DECIMAL && coding->form != CODING_FLOAT;
}

static void read_bits(np_options *entry, struct coding *coding) {
    int64_t bit = 0;
    int64_t bits = 1;
    bool has_bit = entry->integer(entry, "bit", 0, coding->size - 1, &bit);
    bool has_bits = entry->integer(entry, "bits", 1, coding->size - bit, &bits);
    if (!has_bit && !has_bits) {
        return;
    }
    if (coding->form == CODING_FLOAT || coding->form == CODING_BCD) {
        entry->complain(entry, has_bit ? "bit" : "bits", "only an integer has `bit` and `bits`");
        return;
    }
    coding->shift = (uint8_t)bit;
    coding->size = (uint8_t)bits;
    if (!has_bits || coding->form == CODING_DECIMAL) {
        coding->form = CODING_UNSIGNED;
    }
}

static void read_form(np_options *entry, struct coding *coding) {
    static const struct {
        const char *key;
        enum coding_form form;
    } keys[] = {{"signed", CODING_SIGNED}, {"sign_bit", CODING_SIGN_BIT}, {"float", CODING_FLOAT}};
    for (size_t i = 0; i < NP_COUNT(keys); i++) {
        const char *key = keys[i].key;
        bool wanted = false;
        if (!entry->boolean(entry, key, &wanted) || !wanted || coding->form == keys[i].form) {
            continue;
        }
        if (coding->form == CODING_DECIMAL) {
            entry->complain(entry, key, "`%s` needs a hexadecimal or binary field, or `bits`", key);
        } else if (coding->size < 2 ||
                   (coding->form != CODING_UNSIGNED && coding->form != CODING_SIGNED)) {
            entry->complain(entry, key, "a point of this type cannot have `%s`", key);
        } else if (keys[i].form == CODING_FLOAT && coding->size != 32 && coding->size != 64) {
            entry->complain(entry, key, "a float has 32 or 64 bits, but this has %u", coding->size);
        } else {
            coding->form = (uint8_t)keys[i].form;
        }
    }
}

static void read_word(np_options *entry, struct word_format word, struct coding *coding) {
    *coding = (struct coding){
        .conversion = &plain,
        .form = (uint8_t)word.form,
        .size = (uint8_t)(word.form == CODING_DECIMAL ? 64 : word.width),
    };
    if (entry) {
        read_bits(entry, coding);
        read_form(entry, coding);
    }
}

/* ---- The conversion ------------------------------------------------------------------------- */

static bool read_null_code(np_options *item, const struct coding *coding, np_decimal *code) {
    if (coding->form == CODING_DECIMAL) {
        return declared_decimal(item, NULL, code);
    }
    if (coding->form == CODING_FLOAT) {
        double largest = coding->size == 32 ? FLT_MAX : DBL_MAX;
        double number = 0;
        bool valid = item->number(item, NULL, -largest, largest, &number);
        *code = (np_decimal){(int64_t)coding_float_bits(coding, number), 0};
        return valid;
    }
    /* Manuals write the same code as 0x8000 or as -32768. */
    uint64_t mask = UINT64_MAX >> (64U - coding->size);
    int64_t half = (int64_t)(mask / 2);
    int64_t given = 0;
    bool valid =
        item->integer(item, NULL, -half - 1, coding->size == 64 ? half : (int64_t)mask, &given);
    bool by_magnitude = coding->form == CODING_SIGN_BIT && given < 0;
    uint64_t bits = by_magnitude ? -(uint64_t)given | ((uint64_t)half + 1) : (uint64_t)given;
    *code = (np_decimal){(int64_t)(bits & mask), 0};
    return valid;
}

static void read_null_codes(np_device *device, np_options *entry, const struct coding *coding,
                            struct conversion *conversion) {
    np_options *list = entry->child(entry, "no_value");
    size_t count = list ? list->count(list) : 0;
    if (count == 0) {
        return;
    }
    np_decimal *codes = device->host->allocate(device, count * sizeof *codes);
    for (size_t i = 0; i < count; i++) {
        conversion->null_count +=
            read_null_code(list->item(list, i), coding, &codes[conversion->null_count]);
    }
    conversion->null_codes = codes;
}

/* Gives the coding a conversion of its own in place of the shared one, when a key first needs it.
 */
static struct conversion *own_conversion(np_device *device, struct coding *coding) {
    if (coding->conversion == &plain) {
        struct conversion *own = device->host->allocate(device, sizeof *own);
        *own = plain;
        coding->conversion = own;
    }
    return (struct conversion *)coding->conversion;
}

static void read_conversion(np_device *device, np_options *entry, bool is_number,
                            struct coding *coding) {
    np_decimal scale;
    if (has_key(entry, "scale", is_number) && declared_decimal(entry, "scale", &scale)) {
        if (scale.units == 0) {
            entry->complain(entry, "scale", "`scale` cannot be 0");
        } else {
            own_conversion(device, coding)->scale = scale;
        }
    }
    if (has_key(entry, "offset", is_number)) {
        declared_decimal(entry, "offset", &own_conversion(device, coding)->offset);
    }
    if (entry->has(entry, "no_value")) {
        read_null_codes(device, entry, coding, own_conversion(device, coding));
    }
    coding->whole =
        is_integer(coding) || (coding->form == CODING_DECIMAL && entry->has(entry, "scale"));
}

/* An exponent inside the value's word lies above the mantissa, and below the sign bit if any. */
static bool fits_inside(const struct coding *coding, const struct coding *exponent) {
    unsigned top = coding->shift + coding->size - (coding->form == CODING_SIGN_BIT ? 1U : 0U);
    unsigned exponent_top = (unsigned)exponent->shift + exponent->size;
    bool is_apart =
        exponent_top <= coding->shift || exponent->shift >= coding->shift + coding->size;
    bool may_enclose = coding->form == CODING_UNSIGNED || coding->form == CODING_SIGN_BIT;
    return is_integer(coding) &&
           (is_apart || (may_enclose && exponent->shift > coding->shift && exponent_top == top));
}

/* `word` holds the exponent: its own word, or the value's. */
static void read_exponent(np_device *device, np_options *entry, struct word_format word,
                          bool is_inside, struct coding *coding) {
    np_options *keys = entry->child(entry, "exponent");
    struct coding *exponent = device->host->allocate(device, sizeof *exponent);
    read_word(keys, word, exponent);
    if (keys) {
        read_conversion(device, keys, true, exponent);
    }
    if (is_inside && !fits_inside(coding, exponent)) {
        entry->complain(entry, "exponent",
                        "the exponent needs a place of its own, or a `bit` and `bits` beside the "
                        "mantissa's");
        return;
    }
    struct conversion *conversion = own_conversion(device, coding);
    conversion->exponent = exponent;
    conversion->exponent_mask = is_inside ? coding_mask(exponent) : 0;
    coding->whole = coding->form != CODING_FLOAT;
}

/* ---- The codes of states -------------------------------------------------------------------- */

static const char *state_name(const np_point *point, int state) {
    return point->type == NP_CHOICE ? point->options[state] : state ? "on" : "off";
}

static void check_distinct(np_options *entry, const np_point *point, const struct state_code *codes,
                           size_t count) {
    for (size_t i = 0; i < count; i++) {
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (codes[earlier].code == codes[i].code && codes[earlier].state != codes[i].state) {
                entry->complain(entry, "choices", "\"%s\" and \"%s\" have one value, %" PRId64,
                                state_name(point, codes[earlier].state),
                                state_name(point, codes[i].state), codes[i].code);
                return;
            }
        }
    }
}

/* Without codes of its own, off is 0, on is 1, and a choice follows the one before it. */
static void read_state_codes(np_device *device, np_options *entry, const np_point *point,
                             struct coding *coding) {
    size_t total = declared_code_count(entry, point);
    if (total > MAX_CODES) {
        entry->complain(entry, NULL, "a point has at most %d codes", MAX_CODES);
        return;
    }
    struct state_code *codes = device->host->allocate(device, total * sizeof *codes);
    int64_t min = 0;
    int64_t max = 0;
    coding_raw_range(coding, &min, &max);
    size_t count = 0;
    for (int state = 0; state < (int)declared_state_count(point); state++) {
        np_options *list = declared_state_codes(entry, point, (size_t)state);
        for (size_t i = 0; list && i < list->count(list); i++) {
            np_options *item = list->item(list, i);
            codes[count].state = state;
            count += item->integer(item, NULL, min, max, &codes[count].code);
        }
        bool follows = point->type == NP_CHOICE && count > 0;
        if (!list && follows && codes[count - 1].code >= max) {
            entry->complain(entry, "choices", "the choice \"%s\" does not fit the point's bits",
                            point->options[state]);
        } else if (!list) {
            codes[count] = (struct state_code){follows ? codes[count - 1].code + 1 : state, state};
            count++;
        }
    }
    check_distinct(entry, point, codes, count);
    struct conversion *conversion = own_conversion(device, coding);
    conversion->codes = codes;
    conversion->code_count = count;
}

/* An action on a single bit sets it, unless `value` says otherwise. */
static void read_action_code(np_device *device, np_options *entry, struct coding *coding) {
    struct state_code *code = device->host->allocate(device, sizeof *code);
    int64_t min = 0;
    int64_t max = 0;
    coding_raw_range(coding, &min, &max);
    code->code = 1;
    entry->integer(entry, "value", min, max, &code->code);
    if (coding->size > 1 && !entry->has(entry, "value")) {
        entry->complain(entry, NULL, "an action needs a `value`: the code that it writes");
    }
    struct conversion *conversion = own_conversion(device, coding);
    conversion->codes = code;
    conversion->code_count = 1;
}

/* ---- Numbers -------------------------------------------------------------------------------- */

static int exact_decimals(const struct conversion *conversion) {
    int scale = conversion->scale.decimals;
    return scale > conversion->offset.decimals ? scale : conversion->offset.decimals;
}

/* Its decimals and its range follow from its size and scale alone. */
static bool is_fixed_point(const struct coding *coding) {
    return is_integer(coding) && !coding->conversion->exponent;
}

static void preset_number(const struct coding *coding, np_point *point) {
    int decimals =
        coding->form == CODING_FLOAT ? FLOAT_DECIMALS : exact_decimals(coding->conversion);
    point->decimals = decimals < DECLARED_MAX_DECIMALS ? decimals : DECLARED_MAX_DECIMALS;
    if (is_fixed_point(coding)) {
        int64_t min = 0;
        int64_t max = 0;
        coding_raw_range(coding, &min, &max);
        point->min = fmin(coding_scaled(coding, min), coding_scaled(coding, max));
        point->max = fmax(coding_scaled(coding, min), coding_scaled(coding, max));
    }
}

/* Every step that can be written must read back as itself. */
static void settle_step(np_options *entry, const struct coding *coding, np_point *point) {
    const struct conversion *conversion = coding->conversion;
    np_decimal unit = {llabs(conversion->scale.units), conversion->scale.decimals};
    if (point->decimals < exact_decimals(conversion)) {
        if (!coding->rounded || decimal_compare(unit, (np_decimal){1, point->decimals}) >= 0) {
            entry->complain(entry, "decimals", "to be written, this point needs %d decimals",
                            exact_decimals(conversion));
        }
        return;
    }
    point->origin = decimal_to_double(conversion->offset);
    np_decimal step;
    if (point->step == 0) {
        point->step = decimal_to_double(unit);
    } else if (!decimal_from_double(point->step, point->decimals, &step) ||
               !decimal_rescale(unit, point->decimals, &unit) || step.units % unit.units != 0) {
        entry->complain(entry, "step", "`step` must be a multiple of `scale`");
    }
}

/* The agent doubts a counter that stands at its `max`, so that is made the value of all ones. */
static void mark_all_ones(const struct coding *coding, np_point *point) {
    bool has_range = point->min < point->max;
    if (has_range && isfinite(point->max)) {
        return;
    }
    char numeral[CODING_NUMERAL_SIZE];
    np_value value = coding_decode(coding, point, (struct coded){.word = {-1, 0}}, numeral);
    if (value.kind != NP_IS_NULL) {
        point->min = has_range ? point->min : -INFINITY;
        point->max =
            value.kind == NP_IS_NUMBER ? decimal_to_double(value.number) : strtod(numeral, NULL);
    }
}

static void finish_number(np_options *entry, struct coding *coding, np_point *point) {
    const struct conversion *conversion = coding->conversion;
    bool has_decimals = entry->has(entry, "decimals");
    bool is_written = point->flags & NP_WRITE;
    bool has_own_decimals = coding->form == CODING_DECIMAL || conversion->exponent;
    /* What is written is compared with all the digits that the instrument gives. */
    coding->rounded = is_fixed_point(coding) || (has_decimals && !(has_own_decimals && is_written));
    if (has_own_decimals && !has_decimals) {
        point->flags |= NP_ANY_DECIMALS;
    }
    if (is_written && coding->whole && !conversion->exponent) {
        settle_step(entry, coding, point);
    } else if ((point->flags & NP_COUNTER) && !is_written && is_fixed_point(coding) &&
               coding->form == CODING_UNSIGNED && conversion->scale.units > 0) {
        mark_all_ones(coding, point);
    }
}

void coding_configure(np_device *device, np_options *entry, struct word_format word,
                      const struct word_format *exponent, struct coding *coding, np_point *point) {
    read_word(entry, word, coding);
    bool is_choice = entry->has(entry, "choices");
    bool may_switch = point->type != NP_ACTION && !is_choice;
    bool has_on = has_key(entry, "on", may_switch);
    bool has_off = has_key(entry, "off", may_switch);
    bool is_one_bit = entry->has(entry, "bit") && !entry->has(entry, "bits");
    if (may_switch && (has_on || has_off || is_one_bit)) {
        point->type = NP_BOOLEAN;
    } else if (is_choice && is_one_bit && point->type == NP_BOOLEAN) {
        point->type = NP_NUMBER; /* Which declared_read turns into a choice. */
    }
    bool is_number = point->type == NP_NUMBER && !is_choice;
    read_conversion(device, entry, is_number, coding);
    if (has_key(entry, "exponent", is_number) || (exponent && is_number)) {
        read_exponent(device, entry, exponent ? *exponent : word, !exponent, coding);
    } else if (exponent) {
        entry->complain(entry, NULL, "only a number can have a power of ten");
    }
    if (is_number) {
        preset_number(coding, point);
    }
    declared_read(device, entry, point);
    if (point->type == NP_NUMBER && is_number) {
        finish_number(entry, coding, point);
    } else if (point->type == NP_ACTION) {
        read_action_code(device, entry, coding);
    } else if (point->type == NP_CHOICE || has_on || has_off) {
        read_state_codes(device, entry, point, coding);
    }
}
