/* Writing one point: the fresh reads, `before_write`, the value in each place, `after_write`.
 *
 * All that must be read is read first, because an unlock may hold only for the next request. The
 * first write that fails ends the conversation, so that nothing is committed by mistake. */
#include "codecs/modbus/instrument.h"

#include <string.h>

enum { BUSY_RETRIES = 6 }; /* Within 0.84 s. */

/* The words of each target's range. */
struct prepared {
    uint16_t words[MAX_WRITE_PLACES][MODBUS_MAX_WRITE_REGISTERS];
    bool is_there; /* A fresh read has shown the value where the point is read. */
};

static np_status prepare(np_device *device, const struct field *field, np_value value,
                         struct prepared *prepared) {
    struct instrument *self = device->state;
    struct contents contents = {0};
    if (field->has_scale_register) {
        struct range scale = {field->range.table, field->scale_register, 1};
        NP_TRY(registers_read(device, &self->modbus, scale, &contents.scale));
    }
    for (size_t n = 0; n < field_target_count(field); n++) {
        struct target target = field_target(field, n);
        uint16_t *words = prepared->words[n];
        bool keeps_others = field_is_partial(field) || target.range.count > field->count;
        if (keeps_others) {
            NP_TRY(registers_read(device, &self->modbus, target.range, words));
        }
        for (size_t i = 0; i < field->count; i++) {
            contents.words[i] = words[field_address(field, &target.place, i) - target.range.first];
        }
        struct contents before = contents;
        NP_TRY(field_store(device, field, value, &contents));
        for (size_t i = 0; i < field->count; i++) {
            words[field_address(field, &target.place, i) - target.range.first] = contents.words[i];
        }
        prepared->is_there = keeps_others && !field->writing->elsewhere &&
                             memcmp(&before, &contents, sizeof before) == 0;
    }
    return NP_OK;
}

/* These count as queries: if one of them fails, the agent knows that the value was not sent. */
static np_status send_before_writes(np_device *device, struct fixed_writes writes) {
    struct instrument *self = device->state;
    np_status status = NP_OK;
    self->modbus.staging = true;
    for (size_t n = 0; status == NP_OK && n < writes.count; n++) {
        const struct fixed_write *write = &writes.items[n];
        status =
            registers_write(device, &self->modbus, write->range, write->words, write->multiple);
    }
    self->modbus.staging = false;
    return status;
}

static bool is_unconfirmed(np_status status) {
    return np_is_unanswered(status) || status == NP_ABORTED;
}

/* Once the value is written the agent must not begin again, so a busy instrument is waited for
 * here. */
static np_status send_follow_up(np_device *device, const char *key, struct range range,
                                const uint16_t *words, bool multiple) {
    struct instrument *self = device->state;
    self->modbus.busy_retries = BUSY_RETRIES;
    np_status status = registers_write(device, &self->modbus, range, words, multiple);
    self->modbus.busy_retries = 0;
    if (status == NP_OK) {
        return status;
    }
    if (is_unconfirmed(status)) {
        return np_fail(device, NP_INCOMPLETE,
                       "the value was written, but `%s` at %u was not confirmed", key, range.first);
    }
    return np_fail(device, NP_INCOMPLETE,
                   "the value was written, but `%s` at %u was refused (Modbus exception %u)", key,
                   range.first, self->modbus.exception);
}

static np_status send_value(np_device *device, const struct field *field,
                            const struct prepared *prepared) {
    struct instrument *self = device->state;
    const struct writing *writing = field->writing;
    struct range first = field_target(field, 0).range;
    np_status status =
        registers_write(device, &self->modbus, first, prepared->words[0], field->write_multiple);
    if (is_unconfirmed(status) && (field_target_count(field) > 1 || writing->after.count > 0)) {
        return np_fail(device, NP_INCOMPLETE,
                       "the write at %u was not confirmed, so those that belong after it were not "
                       "sent",
                       first.first);
    }
    NP_TRY(status);
    for (size_t n = 1; n < field_target_count(field); n++) {
        NP_TRY(send_follow_up(device, "write_register", field_target(field, n).range,
                              prepared->words[n], field->write_multiple));
    }
    for (size_t n = 0; n < writing->after.count; n++) {
        const struct fixed_write *write = &writing->after.items[n];
        NP_TRY(send_follow_up(device, "after_write", write->range, write->words, write->multiple));
    }
    return NP_OK;
}

np_status write_point(np_device *device, const np_point *point, np_value value) {
    struct instrument *self = device->state;
    const struct field *field = &self->fields[point->id];
    struct prepared prepared = {0};
    NP_TRY(prepare(device, field, value, &prepared));
    if (prepared.is_there && point->type != NP_ACTION &&
        !(point->flags & (NP_RUN_SWITCH | NP_ALWAYS_WRITE))) {
        return NP_UNCHANGED;
    }
    NP_TRY(send_before_writes(device, field->writing->before));
    return send_value(device, field, &prepared);
}
