#include "codecs/modbus/field.h"

#include <string.h>

/* ---- Where it is ---------------------------------------------------------------------------- */

uint16_t field_address(const struct field *field, const struct place *place, size_t index) {
    return field->length ? (uint16_t)(place->words[0] + index) : place->words[index];
}

struct range field_extent(const struct field *field, const struct place *place) {
    struct range extent = {field->range.table, place->words[0], 1};
    for (size_t i = 1; i < field->count; i++) {
        extent = range_including(extent, field_address(field, place, i));
    }
    return extent;
}

bool field_is_scattered(const struct field *field) {
    return field_extent(field, &field->place).count > field->count;
}

static uint16_t in_wire_order(const struct field *field, uint16_t word) {
    return (uint16_t)(field->swap_bytes ? word << 8U | word >> 8U : word);
}

/* Word `index` of a number with these bits. */
static uint16_t word_of(const struct field *field, uint64_t bits, size_t index) {
    return in_wire_order(field, (uint16_t)(bits >> 16U * (field->count - 1U - index)));
}

bool field_is_partial(const struct field *field) {
    return !table_has_bits(field->range.table) && !field->length &&
           coding_mask(&field->coding) != UINT64_MAX >> (64U - 16U * field->count);
}

size_t field_target_count(const struct field *field) {
    return !field->writing ? 0 : field->writing->targets ? field->writing->target_count : 1;
}

struct target field_target(const struct field *field, size_t index) {
    return field->writing->targets
               ? field->writing->targets[index]
               : (struct target){field->place, field_extent(field, &field->place)};
}

unsigned field_written_bits(const struct field *field, enum table table, uint16_t address) {
    unsigned bits = 0;
    for (size_t n = 0; n < field_target_count(field); n++) {
        struct target target = field_target(field, n);
        bool is_near = ranges_overlap(target.range, (struct range){(uint8_t)table, address, 1});
        for (size_t i = 0; is_near && i < field->count; i++) {
            if (field_address(field, &target.place, i) == address) {
                bits |= field->length ? UINT16_MAX : word_of(field, coding_mask(&field->coding), i);
            }
        }
    }
    return bits;
}

void field_break_into_pieces(struct field *field) {
    struct range last_word = {field->range.table, field->place.words[field->count - 1], 1};
    field->range = field_is_scattered(field) ? last_word : field_extent(field, &field->place);
    field->in_pieces = true;
    field->alone = true;
}

/* ---- What it holds -------------------------------------------------------------------------- */

void field_pick(const struct field *field, const struct fetched *fetched,
                struct contents *contents) {
    for (size_t i = 0; i < field->count; i++) {
        contents->words[i] = fetched_word(fetched, field_address(field, &field->place, i));
    }
    contents->scale = field->has_scale_register ? fetched_word(fetched, field->scale_register) : 0;
}

static struct coded coded_of(const struct field *field, const struct contents *contents) {
    uint64_t bits = 0;
    for (size_t i = 0; i < field->count; i++) {
        bits = bits << 16U | in_wire_order(field, contents->words[i]);
    }
    return (struct coded){{(int64_t)bits, 0}, {in_wire_order(field, contents->scale), 0}};
}

static void emit_string(np_device *device, const struct field *field, const uint16_t *words) {
    char text[UINT8_MAX + 1] = "";
    for (size_t i = 0; i < field->length; i++) {
        text[i] = (char)(in_wire_order(field, words[i / 2]) >> (i % 2 ? 0U : 8U));
    }
    for (size_t length = strlen(text); length > 0 && text[length - 1] == ' '; length--) {
        text[length - 1] = '\0';
    }
    np_emit_text(device, field->point.id, text);
}

void field_emit(np_device *device, const struct field *field, const struct contents *contents) {
    if (field->length) {
        emit_string(device, field, contents->words);
    } else {
        coding_emit(device, &field->coding, &field->point, coded_of(field, contents));
    }
}

static np_status store_string(np_device *device, const struct field *field, const char *text,
                              uint16_t *words) {
    size_t length = strlen(text);
    if (length > field->length) {
        return np_fail(device, NP_INVALID, "the text has %zu bytes, but there is room for %u",
                       length, field->length);
    }
    uint8_t padded[UINT8_MAX + 1] = {0};
    memcpy(padded, text, length + 1);
    for (size_t i = 0; i < field->count; i++) {
        words[i] = in_wire_order(field, (uint16_t)(padded[2 * i] << 8U | padded[2 * i + 1]));
    }
    return NP_OK;
}

np_status field_store(np_device *device, const struct field *field, np_value value,
                      struct contents *contents) {
    if (field->length) {
        return store_string(device, field, value.text, contents->words);
    }
    struct coded coded = coded_of(field, contents);
    if (!coding_encode(&field->coding, &field->point, value, &coded)) {
        return np_fail(device, NP_INVALID, "the value does not fit the point's registers%s",
                       field->coding.conversion->exponent
                           ? " with the power of ten that the instrument uses now"
                           : "");
    }
    for (size_t i = 0; i < field->count; i++) {
        contents->words[i] = word_of(field, (uint64_t)coded.word.units, i);
    }
    return NP_OK;
}
