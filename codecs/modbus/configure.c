/* The keys of a Modbus device, and the checks that span its points. */
#include "codecs/modbus/instrument.h"
#include "codecs/modbus/point_keys.h"

#include <string.h>

/* ---- Guards --------------------------------------------------------------------------------- */

/* Whether a new value of `other` changes bits that a new value of `guarded` changes. */
static bool shares_bits(const struct field *guarded, const struct field *other) {
    for (size_t n = 0; n < field_target_count(guarded); n++) {
        struct target target = field_target(guarded, n);
        for (size_t i = 0; i < guarded->count; i++) {
            uint16_t address = field_address(guarded, &target.place, i);
            if (field_written_bits(guarded, target.range.table, address) &
                field_written_bits(other, target.range.table, address)) {
                return true;
            }
        }
    }
    return false;
}

static bool is_written_by(const struct field *guarded, struct fixed_writes writes) {
    for (size_t n = 0; n < writes.count; n++) {
        struct range range = writes.items[n].range;
        for (unsigned address = range.first; address < range_end(range); address++) {
            if (field_written_bits(guarded, range.table, (uint16_t)address)) {
                return true;
            }
        }
    }
    return false;
}

/* Two codes of one command register are two commands, and one may be harmless. */
static bool are_other_commands(const struct field *one, const struct field *other) {
    return one->point.type == NP_ACTION && other->point.type == NP_ACTION &&
           one->swap_bytes == other->swap_bytes && one->count == 1 && other->count == 1 &&
           coding_mask(&one->coding) == coding_mask(&other->coding) &&
           one->coding.form == other->coding.form &&
           one->coding.conversion->codes->code != other->coding.conversion->codes->code;
}

static bool bypasses_guard(const struct field *guarded, const struct field *other) {
    return other->writing && !(other->point.flags & NP_GUARDED) &&
           ((shares_bits(guarded, other) && !are_other_commands(guarded, other)) ||
            is_written_by(guarded, other->writing->before) ||
            is_written_by(guarded, other->writing->after));
}

static void check_guards(const struct instrument *self, np_options *list) {
    for (size_t i = 0; i < self->field_count; i++) {
        const struct field *guarded = &self->fields[i];
        bool is_guarded = guarded->writing && (guarded->point.flags & NP_GUARDED);
        for (size_t n = 0; is_guarded && n < self->field_count; n++) {
            if (bypasses_guard(guarded, &self->fields[n])) {
                np_options *entry = list->item(list, n);
                entry->complain(entry, "writable",
                                "this would also write the guarded point \"%s\": guard both",
                                guarded->point.name);
            }
        }
    }
}

/* ---- The device ----------------------------------------------------------------------------- */

static struct range read_block(np_options *entry) {
    enum table table = point_keys_table(entry);
    int64_t first = 0;
    int64_t count = 1;
    if (!entry->has(entry, "register") || !entry->has(entry, "count")) {
        entry->complain(entry, NULL, "a block needs its first `register` and a `count`");
    }
    entry->integer(entry, "count", 1, MODBUS_MAX_WRITE_REGISTERS, &count);
    entry->integer(entry, "register", 0, UINT16_MAX + 1 - count, &first);
    return (struct range){(uint8_t)table, (uint16_t)first, (unsigned)count};
}

static void read_blocks(np_device *device, np_options *options, struct device_keys *keys) {
    np_options *list = options->child(options, "blocks");
    size_t count = list ? list->count(list) : 0;
    if (count > DECLARED_MAX_POINTS) {
        options->complain(options, "blocks", "a device has at most %d blocks", DECLARED_MAX_POINTS);
        return;
    }
    struct range *blocks = count ? device->host->allocate(device, count * sizeof *blocks) : NULL;
    for (size_t i = 0; i < count; i++) {
        np_options *entry = list->item(list, i);
        blocks[i] = read_block(entry);
        if (!table_has_bits(blocks[i].table) && blocks[i].count > keys->max_registers) {
            entry->complain(entry, "count", "the block is longer than `max_registers`");
        }
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (ranges_overlap(blocks[earlier], blocks[i])) {
                entry->complain(entry, NULL, "this block overlaps the one at register %u",
                                blocks[earlier].first);
            }
        }
    }
    keys->blocks = blocks;
    keys->block_count = count;
}

static void read_points(np_device *device, np_options *options, const struct device_keys *keys) {
    struct instrument *self = device->state;
    struct plan *plan = &self->plan;
    np_options *list = declared_points(options, &self->field_count);
    if (!list) {
        return;
    }
    self->fields = device->host->allocate(device, self->field_count * sizeof *self->fields);
    plan->fields = device->host->allocate(device, self->field_count * sizeof(struct field *));
    for (size_t i = 0; i < self->field_count; i++) {
        struct field *field = &self->fields[i];
        field->point.id = (int)i;
        point_keys_read(device, list->item(list, i), keys, field);
        if (field->point.flags & NP_READ) {
            plan->fields[plan->count++] = field;
        }
    }
    check_guards(self, list);
    plan_start(plan);
}

static np_point *find_point(np_device *device, const char *name) {
    const struct instrument *self = device->state;
    for (size_t i = 0; i < self->field_count; i++) {
        if (strcmp(self->fields[i].point.name, name) == 0) {
            return &self->fields[i].point;
        }
    }
    return NULL;
}

static void read_framing(np_device *device, np_options *options, struct modbus_client *modbus) {
    static const char *const modes[] = {"rtu", "ascii", "tcp", NULL};
    int mode = MODBUS_RTU;
    options->choice(options, "mode", modes, &mode);
    modbus->mode = (enum modbus_mode)mode;
    if (options->boolean(options, "lenient", &modbus->lenient) && modbus->lenient &&
        mode != MODBUS_TCP) {
        options->complain(options, "lenient", "`lenient` is for mode = \"tcp\" only");
    }
    device->unaddressed = modbus->lenient;
    if (device->address == 0 && mode != MODBUS_TCP) {
        options->complain(options, "address",
                          "address 0 is a broadcast, which nobody answers: use 1 to 255");
    }
}

void configure_instrument(np_device *device, np_options *options) {
    struct instrument *self = device->state;
    read_framing(device, options, &self->modbus);
    int64_t max_gap = 0;
    int64_t max_registers = MODBUS_MAX_READ_REGISTERS;
    options->integer(options, "max_gap", 0, MODBUS_MAX_READ_REGISTERS, &max_gap);
    options->integer(options, "max_registers", 1, MODBUS_MAX_READ_REGISTERS, &max_registers);
    self->plan.max_gap = (unsigned)max_gap;
    self->plan.max_registers = (unsigned)max_registers;

    struct device_keys keys = {.max_registers = self->plan.max_registers, .merge = true};
    options->boolean(options, "merge", &keys.merge);
    read_blocks(device, options, &keys);
    point_keys_fixed_writes(device, options, "before_write", &keys.before_write);
    point_keys_fixed_writes(device, options, "after_write", &keys.after_write);
    read_points(device, options, &keys);
    declared_read_device(device, options, find_point, &self->declared);
}
