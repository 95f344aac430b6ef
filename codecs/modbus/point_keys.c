#include "codecs/modbus/point_keys.h"

#include "codecs/common/coding_keys.h"
#include "codecs/common/declared.h"

#include <string.h>

enum { MAX_FIXED_WRITES = 8 };

struct type {
    const char *name;
    enum coding_form form;
    uint8_t count; /* Of registers; 0: one, or as many as `register` lists. */
    np_type point_type;
};

/* The first stands in where no type is given. */
static const struct type types[] = {
    {"", CODING_UNSIGNED, 0, NP_NUMBER},       {"u16", CODING_UNSIGNED, 1, NP_NUMBER},
    {"s16", CODING_SIGNED, 1, NP_NUMBER},      {"u32", CODING_UNSIGNED, 2, NP_NUMBER},
    {"s32", CODING_SIGNED, 2, NP_NUMBER},      {"u48", CODING_UNSIGNED, 3, NP_NUMBER},
    {"s48", CODING_SIGNED, 3, NP_NUMBER},      {"u64", CODING_UNSIGNED, 4, NP_NUMBER},
    {"s64", CODING_SIGNED, 4, NP_NUMBER},      {"f32", CODING_FLOAT, 2, NP_NUMBER},
    {"f64", CODING_FLOAT, 4, NP_NUMBER},       {"bcd16", CODING_BCD, 1, NP_NUMBER},
    {"bcd32", CODING_BCD, 2, NP_NUMBER},       {"bcd64", CODING_BCD, 4, NP_NUMBER},
    {"bool", CODING_UNSIGNED, 0, NP_BOOLEAN},  {"string", CODING_UNSIGNED, 0, NP_TEXT},
    {"action", CODING_UNSIGNED, 0, NP_ACTION},
};

/* ---- Where it is ---------------------------------------------------------------------------- */

enum table point_keys_table(np_options *entry) {
    static const char *const tables[] = {"coil", "discrete", "holding", "input", NULL};
    int table = TABLE_HOLDING;
    entry->choice(entry, "table", tables, &table);
    return (enum table)table;
}

static struct type read_type(np_options *entry, enum table table) {
    const char *names[NP_COUNT(types)] = {NULL};
    for (size_t i = 1; i < NP_COUNT(types); i++) {
        names[i - 1] = types[i].name;
    }
    int index = -1;
    entry->choice(entry, "type", names, &index);
    struct type type = types[index + 1];
    if (!table_has_bits(table)) {
        return type;
    }
    if (index >= 0 && type.point_type != NP_BOOLEAN && type.point_type != NP_ACTION) {
        entry->complain(entry, "type",
                        "coils and discrete inputs are always of type \"bool\" or \"action\"");
    }
    return (struct type){"bool", CODING_UNSIGNED, 1,
                         type.point_type == NP_ACTION ? NP_ACTION : NP_BOOLEAN};
}

/* Returns whether the least significant register comes first. */
static bool read_order(np_options *entry, struct field *field) {
    /* In fours, so that an index tells which swaps it stands for. */
    static const char *const orders[] = {"abcd",     "badc",     "cdab",     "dcba",
                                         "abcdefgh", "badcfehg", "ghefcdab", "hgfedcba",
                                         "ab",       "ba",       NULL};
    int index = 0;
    entry->choice(entry, "order", orders, &index);
    field->swap_bytes = index % 2 == 1;
    return index % 4 >= 2;
}

static void read_length(np_options *entry, struct field *field) {
    int64_t length = 2;
    if (!entry->has(entry, "length")) {
        entry->complain(entry, NULL, "a string needs a `length`, in characters");
    }
    entry->integer(entry, "length", 1, INT64_C(2) * MODBUS_MAX_WRITE_REGISTERS, &length);
    field->length = (uint8_t)length;
    field->count = (uint8_t)((length + 1) / 2);
}

/* The first of `count` registers in a row. */
static uint16_t read_address(np_options *entry, const char *key, size_t count) {
    int64_t address = 0;
    entry->integer(entry, key, 0, UINT16_MAX + 1 - (int64_t)count, &address);
    return (uint16_t)address;
}

static struct place place_from(const struct field *field, uint16_t first, bool reversed) {
    struct place place = {{first}};
    for (size_t i = 0; !field->length && i < field->count; i++) {
        place.words[i] = (uint16_t)(first + (reversed ? field->count - 1U - i : i));
    }
    return place;
}

static void read_listed_words(np_options *list, struct field *field) {
    for (size_t i = 0; i < field->count; i++) {
        field->place.words[i] = read_address(list->item(list, i), NULL, 1);
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (field->place.words[earlier] == field->place.words[i]) {
                list->complain(list, NULL, "`register` lists %u twice", field->place.words[i]);
            }
        }
    }
}

static void read_place(np_options *entry, struct type type, struct field *field) {
    np_options *list = entry->child(entry, "register");
    size_t listed = list ? list->count(list) : 0;
    bool reversed = !table_has_bits(field->range.table) && read_order(entry, field);
    bool may_list = type.point_type != NP_TEXT && listed > 1 && listed <= MAX_NUMBER_WORDS;
    field->count = type.count ? type.count : may_list ? (uint8_t)listed : 1;
    if (type.point_type == NP_TEXT) {
        read_length(entry, field);
    }
    if (reversed && field->length) {
        entry->complain(entry, "order", "a string's `order` is \"ab\" or \"ba\"");
    } else if (reversed && listed > 1) {
        entry->complain(
            entry, "order",
            "list the most significant register first; `order` is then \"ab\" or \"ba\"");
    }
    field->place = place_from(field, 0, reversed);
    if (listed == 0) {
        entry->complain(entry, NULL, "a point needs a `register`: its address, counted from 0");
    } else if (listed == 1) {
        uint16_t first = read_address(list->item(list, 0), NULL, field->count);
        field->place = place_from(field, first, reversed);
    } else if (may_list && listed == field->count) {
        read_listed_words(list, field);
    } else {
        entry->complain(entry, "register", "a point of this type cannot list %zu registers",
                        listed);
    }
}

/* The block that holds the value at `place`, or NULL. */
static const struct range *block_around(np_options *entry, const char *key,
                                        const struct device_keys *keys, const struct field *field,
                                        enum table table, const struct place *place) {
    for (size_t i = 0; i < keys->block_count; i++) {
        const struct range *block = &keys->blocks[i];
        size_t inside = 0;
        for (size_t word = 0; word < field->count; word++) {
            struct range one = {(uint8_t)table, field_address(field, place, word), 1};
            inside += ranges_overlap(*block, one);
        }
        if (inside == field->count) {
            return block;
        }
        if (inside > 0) {
            entry->complain(entry, key, "the point lies partly outside the block at register %u",
                            block->first);
        }
    }
    return NULL;
}

static void settle_range(np_options *entry, const struct device_keys *keys, struct field *field) {
    struct range extent = field_extent(field, &field->place);
    const struct range *block =
        block_around(entry, "register", keys, field, extent.table, &field->place);
    bool merge = keys->merge;
    entry->boolean(entry, "merge", &merge);
    field->alone = block || !merge;
    field->range = block ? *block : extent;
    if (field->has_scale_register) {
        field->range = range_including(field->range, field->scale_register);
    }
    if (table_has_bits(extent.table) || field->range.count <= keys->max_registers) {
        return;
    }
    if (field->count > keys->max_registers && !field_is_scattered(field)) {
        entry->complain(entry, NULL, "the point is longer than `max_registers`");
    } else if (!block || field->has_scale_register) {
        field_break_into_pieces(field);
    }
}

/* ---- Writing -------------------------------------------------------------------------------- */

/* Returns whether it is 15 or 16. */
static bool read_write_function(np_options *entry, enum table table, unsigned count) {
    int single = table_has_bits(table) ? MODBUS_WRITE_COIL : MODBUS_WRITE_REGISTER;
    int multiple = table_has_bits(table) ? MODBUS_WRITE_COILS : MODBUS_WRITE_REGISTERS;
    int64_t function = count == 1 ? single : multiple;
    entry->integer(entry, "write_function", 0, UINT8_MAX, &function);
    if (function != multiple && count > 1) {
        entry->complain(entry, "write_function", "several registers need function %d", multiple);
    } else if (function != multiple && function != single) {
        entry->complain(entry, "write_function", "`write_function` must be %d or %d", single,
                        multiple);
    }
    return function == multiple;
}

static enum table writable_table(enum table table) {
    return table_has_bits(table) ? TABLE_COIL : TABLE_HOLDING;
}

static void read_fixed_write(np_options *entry, struct fixed_write *write) {
    enum table table = point_keys_table(entry);
    np_options *values = entry->child(entry, "value");
    size_t count = values ? values->count(values) : 0;
    if (!entry->has(entry, "register") || count == 0 || count > MAX_FIXED_WORDS) {
        entry->complain(entry, NULL, "this needs a `register`, and a `value` or a list of up to %d",
                        MAX_FIXED_WORDS);
        return;
    }
    if (table != writable_table(table)) {
        entry->complain(entry, "table", "only coils and holding registers can be written");
    }
    write->range =
        (struct range){(uint8_t)table, read_address(entry, "register", count), (unsigned)count};
    write->multiple = read_write_function(entry, table, write->range.count);
    for (size_t i = 0; i < count; i++) {
        np_options *item = values->item(values, i);
        bool is_bit = table_has_bits(table);
        int64_t word = 0;
        item->integer(item, NULL, is_bit ? 0 : INT16_MIN, is_bit ? 1 : UINT16_MAX, &word);
        write->words[i] = (uint16_t)word;
    }
}

void point_keys_fixed_writes(np_device *device, np_options *entry, const char *key,
                             struct fixed_writes *writes) {
    np_options *list = entry->child(entry, key);
    if (!list) {
        return;
    }
    size_t count = list->count(list);
    if (count > MAX_FIXED_WRITES) {
        entry->complain(entry, key, "`%s` lists at most %d writes", key, MAX_FIXED_WRITES);
        return;
    }
    struct fixed_write *items =
        count ? device->host->allocate(device, count * sizeof *items) : NULL;
    for (size_t i = 0; i < count; i++) {
        read_fixed_write(list->item(list, i), &items[i]);
    }
    *writes = (struct fixed_writes){items, count};
}

/* A `write_register` holds the words side by side, in the order of their own addresses. */
static struct place place_like(const struct field *field, uint16_t first) {
    struct place place = {{first}};
    for (size_t i = 0; !field->length && i < field->count; i++) {
        unsigned lower = 0;
        for (size_t other = 0; other < field->count; other++) {
            lower += field->place.words[other] < field->place.words[i];
        }
        place.words[i] = (uint16_t)(first + lower);
    }
    return place;
}

static struct target target_at(np_options *entry, const char *key, const struct device_keys *keys,
                               const struct field *field, struct place place) {
    struct range extent = field_extent(field, &place);
    extent.table = (uint8_t)writable_table(extent.table);
    const struct range *block = block_around(entry, key, keys, field, extent.table, &place);
    return (struct target){place, block ? *block : extent};
}

/* Returns the number of targets. */
static size_t read_targets(np_options *entry, const struct device_keys *keys,
                           const struct field *field, struct target targets[MAX_WRITE_PLACES]) {
    static const char key[] = "write_register";
    np_options *list = entry->child(entry, key);
    size_t count = list ? list->count(list) : 0;
    if (count == 0 || count > MAX_WRITE_PLACES) {
        if (list) {
            entry->complain(entry, key, "`%s` lists 1 to %d places", key, MAX_WRITE_PLACES);
        }
        targets[0] = target_at(entry, "register", keys, field, field->place);
        return 1;
    }
    for (size_t i = 0; i < count; i++) {
        uint16_t first = read_address(list->item(list, i), NULL, field->count);
        targets[i] = target_at(entry, key, keys, field, place_like(field, first));
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (ranges_overlap(targets[earlier].range, targets[i].range)) {
                entry->complain(entry, key, "two of these places share a register or a block");
            }
        }
    }
    return count;
}

static void check_writable(np_options *entry, const struct device_keys *keys,
                           const struct field *field) {
    const struct writing *writing = field->writing;
    if (!writing->elsewhere && field->range.table != writable_table(field->range.table)) {
        entry->complain(entry, "writable",
                        "only coils and holding registers can be written; name one in "
                        "`write_register`");
    }
    if (!writing->elsewhere && field_is_scattered(field) &&
        !block_around(entry, "register", keys, field, field->range.table, &field->place)) {
        entry->complain(entry, "register",
                        "registers that are not neighbours cannot be written at once; give "
                        "`write_register`, or put them in one of the device's `blocks`");
    }
    if (field_is_partial(field) && !(field->point.flags & NP_READ) &&
        field->point.type != NP_ACTION) {
        entry->complain(entry, "readable",
                        "part of a register cannot be written without reading it");
    }
}

/* Returns a copy that lives as long as the device. */
static const struct writing *keep_writing(np_device *device, const struct field *field,
                                          struct writing writing) {
    static const struct writing plain = {0};
    if (!writing.elsewhere && writing.targets[0].range.count == field->count &&
        writing.before.count == 0 && writing.after.count == 0) {
        return &plain;
    }
    size_t size = writing.target_count * sizeof *writing.targets;
    writing.targets = memcpy(device->host->allocate(device, size), writing.targets, size);
    return memcpy(device->host->allocate(device, sizeof writing), &writing, sizeof writing);
}

/* The keys are read for a read-only point too, so that `writable = false` alone locks a point. */
static void read_writing(np_device *device, np_options *entry, const struct device_keys *keys,
                         struct field *field) {
    struct target targets[MAX_WRITE_PLACES];
    field->write_multiple = read_write_function(entry, field->range.table, field->count);
    struct writing writing = {
        .before = keys->before_write,
        .after = keys->after_write,
        .elsewhere = entry->has(entry, "write_register"),
        .targets = targets,
        .target_count = read_targets(entry, keys, field, targets),
    };
    point_keys_fixed_writes(device, entry, "before_write", &writing.before);
    point_keys_fixed_writes(device, entry, "after_write", &writing.after);
    if (!(field->point.flags & NP_WRITE)) {
        return;
    }
    field->writing = keep_writing(device, field, writing);
    check_writable(entry, keys, field);
}

/* ---- All of a point ------------------------------------------------------------------------- */

static void read_number(np_device *device, np_options *entry, enum coding_form form,
                        struct field *field) {
    static const struct word_format scale_word = {CODING_SIGNED, 16};
    struct word_format word = {form, table_has_bits(field->range.table) ? 1 : 16U * field->count};
    field->has_scale_register = entry->has(entry, "scale_register");
    field->scale_register = read_address(entry, "scale_register", 1);
    coding_configure(device, entry, word, field->has_scale_register ? &scale_word : NULL,
                     &field->coding, &field->point);
}

void point_keys_read(np_device *device, np_options *entry, const struct device_keys *keys,
                     struct field *field) {
    field->range.table = (uint8_t)point_keys_table(entry);
    struct type type = read_type(entry, field->range.table);
    read_place(entry, type, field);

    np_point *point = &field->point;
    bool is_action = type.point_type == NP_ACTION;
    point->type = type.point_type;
    point->flags = is_action ? NP_WRITE : NP_READ;
    point->flags |= entry->has(entry, "write_register") ? NP_WRITE : 0;
    if (field->length) {
        declared_read(device, entry, point);
    } else {
        read_number(device, entry, type.form, field);
    }
    if (field->length && point->type == NP_CHOICE) {
        entry->complain(entry, "choices", "a string cannot have `choices`");
    }
    if (is_action && (point->flags & NP_READ)) {
        entry->complain(entry, "readable", "an action has no value to read");
    }
    settle_range(entry, keys, field);
    read_writing(device, entry, keys, field);
}
