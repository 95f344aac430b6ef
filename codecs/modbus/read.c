/* Reading one group of a poll, and telling the plan how it went. */
#include "codecs/modbus/instrument.h"

#include <string.h>

enum { TRIES_IN_PIECES = 3 };

/* The pieces that change seldom: the power of ten, and all but the last of scattered words. */
static np_status read_coarse_pieces(np_device *device, const struct field *field,
                                    struct contents *contents) {
    struct instrument *self = device->state;
    struct range one = {field->range.table, field->scale_register, 1};
    if (field->has_scale_register) {
        NP_TRY(registers_read(device, &self->modbus, one, &contents->scale));
    }
    for (size_t i = 0; field_is_scattered(field) && i + 1 < field->count; i++) {
        one.first = field->place.words[i];
        NP_TRY(registers_read(device, &self->modbus, one, &contents->words[i]));
    }
    return NP_OK;
}

/* The coarse pieces are read before and after the last one. If they have not changed in between,
 * no carry or new power of ten has torn the value. */
static np_status read_in_pieces(np_device *device, const struct field *field) {
    struct instrument *self = device->state;
    for (int tries = 0; tries < TRIES_IN_PIECES; tries++) {
        struct contents before = {0};
        struct contents after = {0};
        struct fetched last;
        NP_TRY(read_coarse_pieces(device, field, &before));
        NP_TRY(registers_fetch(device, &self->modbus, field->range, &last));
        NP_TRY(read_coarse_pieces(device, field, &after));
        if (memcmp(&before, &after, sizeof after) != 0) {
            continue;
        }
        for (size_t i = 0; i < field->count; i++) {
            unsigned address = field->place.words[i];
            if (address >= last.range.first && address < range_end(last.range)) {
                after.words[i] = fetched_word(&last, address);
            }
        }
        field_emit(device, field, &after);
        return NP_OK;
    }
    return np_fail(device, NP_REFUSED, "its registers keep changing while they are read");
}

static np_status read_request(np_device *device, const struct request *request) {
    struct instrument *self = device->state;
    if (request->fields[0]->in_pieces) {
        return read_in_pieces(device, request->fields[0]);
    }
    struct fetched fetched;
    NP_TRY(registers_fetch(device, &self->modbus, request->range, &fetched));
    for (size_t i = 0; i < request->field_count; i++) {
        struct contents contents;
        field_pick(request->fields[i], &fetched, &contents);
        field_emit(device, request->fields[i], &contents);
    }
    return NP_OK;
}

/* A refusal is an answer too. */
static np_status check_alive(np_device *device, const struct field *alive_check) {
    struct instrument *self = device->state;
    struct fetched fetched;
    np_status status = registers_fetch(device, &self->modbus, alive_check->range, &fetched);
    return status == NP_REFUSED ? NP_OK : status;
}

np_status read_group(np_device *device, int group) {
    struct instrument *self = device->state;
    struct plan *plan = &self->plan;
    struct request request = plan_request(plan, group);
    const struct field *alive_check = plan_alive_check(plan, &request);
    np_status status = alive_check ? check_alive(device, alive_check) : NP_OK;
    if (status == NP_TIMEOUT) {
        plan_note_silence(plan, &request, alive_check);
    }
    NP_TRY(status);

    status = read_request(device, &request);
    bool regrouped = false;
    if (status == NP_OK) {
        regrouped = plan_note_answer(plan, &request);
    } else if (status == NP_REFUSED) {
        regrouped = plan_note_refusal(plan, &request, modbus_lacks_registers(&self->modbus));
    } else if (status == NP_TIMEOUT && alive_check) {
        plan->refuses_by_silence = true;
        regrouped = plan_note_refusal(plan, &request, true);
        status = np_fail(device, NP_REFUSED, "the instrument ignores a read of %u from %u",
                         request.range.count, request.range.first);
    } else if (status == NP_TIMEOUT) {
        plan_note_silence(plan, &request, NULL);
    }
    if (regrouped) {
        device->host->redeclare(device);
    }
    return status;
}
