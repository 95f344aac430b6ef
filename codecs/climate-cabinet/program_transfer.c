/* A program on the wire: its parameters, then ten blocks of half a profile each. */
#include "codecs/climate-cabinet/cabinet.h"
#include "codecs/common/bytes.h"
#include "codecs/common/read_back.h"

#include <stdio.h>
#include <string.h>

enum { PARTS = 1 + BLOCKS, BLOCK_STEPS = STEPS / 2, STEP_LENGTH = 6, TRIES = 3 };

/* One exchange of a transfer. Part 0 is the parameters, and the others are the blocks. */
struct transfer {
    np_device *device;
    int number;
    unsigned part;
    const char *failure;
    bool uploading;
};

static struct link_call call_for(const struct transfer *transfer, bool writing) {
    if (transfer->part == 0) {
        return (struct link_call){.access = writing ? WRITE_PARAMETERS : READ_PARAMETERS,
                                  .job = (uint8_t)(JOB_FIRST_PROGRAM + transfer->number),
                                  .length = PARAMETERS};
    }
    return (struct link_call){.access = writing ? WRITE_PROFILE : READ_PROFILE,
                              .job = (uint8_t)(BLOCKS * transfer->number + (int)transfer->part - 1),
                              .length = (size_t)BLOCK_STEPS * STEP_LENGTH};
}

static unsigned profile_of(const struct transfer *transfer) {
    return (transfer->part - 1) / 2;
}

/* Where a step of the block stands in its profile. */
static unsigned place_of(const struct transfer *transfer, unsigned step) {
    return (transfer->part - 1) % 2 * BLOCK_STEPS + step;
}

static uint16_t index_of(const struct transfer *transfer, unsigned step) {
    return (uint16_t)((unsigned)(transfer->number + 1) << 12U | profile_of(transfer) << 8U |
                      (place_of(transfer, step) + 1));
}

static np_status read_part(struct transfer *transfer, struct program *program) {
    uint8_t block[LINK_MAX_DATA];
    struct link_call call = call_for(transfer, false);
    call.read = transfer->part == 0 ? program->parameters : block;
    np_status status = link_call(transfer->device, &call);
    transfer->failure = call.failure;
    NP_TRY(status);
    if (transfer->uploading) {
        NP_TRY(link_check_layout(transfer->device, &call));
    }
    const uint8_t *bytes = block;
    for (unsigned step = 0; transfer->part > 0 && step < BLOCK_STEPS; step++) {
        if (get_be16(bytes) != index_of(transfer, step)) {
            transfer->failure = "a block with other steps than were asked for";
            return np_fail(transfer->device, NP_BAD_REPLY, "job %d gave step %04X instead of %04X",
                           call.job, get_be16(bytes), index_of(transfer, step));
        }
        uint16_t minute = get_be16(bytes + 2);
        program->steps[profile_of(transfer)][place_of(transfer, step)] =
            (struct step){minute, (int16_t)(minute == NO_TIME ? 0 : get_be16(bytes + 4))};
        bytes += STEP_LENGTH;
    }
    return NP_OK;
}

static np_status write_part(struct transfer *transfer, const struct program *program) {
    uint8_t block[LINK_MAX_DATA];
    uint8_t *bytes = block;
    for (unsigned step = 0; transfer->part > 0 && step < BLOCK_STEPS; step++) {
        struct step content = program->steps[profile_of(transfer)][place_of(transfer, step)];
        put_be16(bytes, index_of(transfer, step));
        put_be16(bytes + 2, content.minute);
        put_be16(bytes + 4, (uint16_t)content.value);
        bytes += STEP_LENGTH;
    }
    struct link_call call = call_for(transfer, true);
    call.written = transfer->part == 0 ? program->parameters : block;
    np_status status = link_call(transfer->device, &call);
    transfer->failure = call.failure;
    return status;
}

np_status program_read_summary(np_device *device, int number) {
    struct program program;
    NP_TRY(read_part(&(struct transfer){.device = device, .number = number}, &program));
    program_emit_summary(device, number, program.parameters);
    return NP_OK;
}

np_status program_download(np_device *device, int number, unsigned step) {
    struct cabinet *cabinet = device->state;
    struct download *download = &cabinet->downloads[number];
    if (step == 0 || download->parts_read == PARTS) {
        download->parts_read = 0;
    }
    NP_TRY(read_part(&(struct transfer){device, number, download->parts_read, NULL, false},
                     &download->program));
    device->host->progress(device, ++download->parts_read, PARTS);
    return download->parts_read < PARTS ? NP_MORE : program_emit(device, &download->program);
}

/* NP_OK if the cabinet holds `program`; NP_DIFFERS at the first part that is another. */
static np_status compare(struct transfer *transfer, const struct program *program) {
    struct program held = *program;
    for (transfer->part = 0; transfer->part < PARTS; transfer->part++) {
        np_status status = read_part(transfer, &held);
        for (int tries = 1; tries < TRIES && np_is_unanswered(status); tries++) {
            status = read_part(transfer, &held);
        }
        NP_TRY(status);
        if (memcmp(held.parameters, program->parameters, PARAMETERS) != 0 ||
            memcmp(held.steps, program->steps, sizeof held.steps) != 0) {
            return NP_DIFFERS;
        }
    }
    return NP_OK;
}

/* Sets `touched` unless the cabinet has plainly refused all that was sent. */
static np_status write_all(struct transfer *transfer, const struct program *program,
                           bool *touched) {
    for (transfer->part = 0; transfer->part < PARTS; transfer->part++) {
        np_status status = write_part(transfer, program);
        *touched |= status != NP_REFUSED;
        NP_TRY(status);
    }
    return NP_OK;
}

static const char *part_name(const struct transfer *transfer, char name[static 64]) {
    if (transfer->part == 0) {
        return "the parameters";
    }
    snprintf(name, 64, "the %s half of the %s profile", transfer->part % 2 ? "first" : "second",
             program_profile_names[profile_of(transfer)]);
    return name;
}

np_status program_upload(np_device *device, int number, const struct program *program) {
    struct transfer transfer = {device, number, 0, NULL, true};
    np_status status = compare(&transfer, program);
    if (status != NP_DIFFERS) {
        return status == NP_OK ? NP_UNCHANGED : status;
    }
    /* A download that is under way must not mix the old program with the new. */
    ((struct cabinet *)device->state)->downloads[number].parts_read = 0;

    bool touched = false;
    for (int tries = 0; tries < TRIES && status != NP_OK && status != NP_ABORTED; tries++) {
        status = write_all(&transfer, program, &touched);
    }
    char name[64];
    if (status != NP_OK) {
        return np_fail(device, status, "the upload failed at %s: %s; the program %s",
                       part_name(&transfer, name), transfer.failure,
                       touched ? "may be partial" : "is as it was");
    }
    status = compare(&transfer, program);
    if (status == NP_DIFFERS) {
        return np_fail(device, status, "%s read back different; the program may be partial",
                       part_name(&transfer, name));
    }
    if (status != NP_OK) {
        return np_fail(device, status == NP_INVALID ? NP_BAD_REPLY : read_back_status(status),
                       "%s could not be read back: %s; the program may be partial",
                       part_name(&transfer, name), transfer.failure);
    }
    return NP_OK;
}
