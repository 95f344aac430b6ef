#include "tools/simulator/reply_faults.h"

#include <math.h>
#include <stdlib.h>

enum { LEAST_PAUSE_MS = 16, LONGEST_PAUSE_MS = 20 };

static size_t random_below(struct reply_faults *state, size_t limit) {
    return limit ? (size_t)rand_r(&state->seed) % limit : 0;
}

static size_t at_most(double number, size_t limit) {
    return number < (double)limit ? (size_t)number : limit;
}

void reply_faults_add_noise(struct reply_faults *state, struct text *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) {
        text_append_bytes(bytes, &(uint8_t){(uint8_t)random_below(state, UINT8_MAX + 1)}, 1);
    }
}

static bool is_lost(struct instrument *instrument, const struct text *request) {
    return (instrument->changes.length > 0 &&
            fault_applies(&instrument->faults[FAULT_LOSE_ACK], request)) ||
           fault_applies(&instrument->faults[FAULT_DROP], request);
}

static void add_leading_bytes(struct reply_faults *state, struct fault *faults,
                              const struct text *request, struct text *bytes) {
    if (fault_applies(&faults[FAULT_STRAY], request)) {
        reply_faults_add_noise(state, bytes, (size_t)faults[FAULT_STRAY].number);
    }
    const struct text *previous = &state->previous_reply;
    if (previous->length > 0 && fault_applies(&faults[FAULT_TAIL], request)) {
        size_t length = at_most(faults[FAULT_TAIL].number, previous->length);
        text_append_bytes(bytes, previous->chars + previous->length - length, length);
    }
    if (fault_applies(&faults[FAULT_BEFORE], request)) {
        text_append_bytes(bytes, faults[FAULT_BEFORE].bytes.bytes,
                          faults[FAULT_BEFORE].bytes.length);
    }
}

static void damage(struct reply_faults *state, struct fault *faults, const struct text *request,
                   struct text *reply) {
    if (fault_applies(&faults[FAULT_REPLY], request)) {
        text_clear(reply);
        text_append_bytes(reply, faults[FAULT_REPLY].bytes.bytes, faults[FAULT_REPLY].bytes.length);
    }
    if (fault_applies(&faults[FAULT_CORRUPT], request)) {
        size_t place = at_most(faults[FAULT_CORRUPT].number, reply->length);
        size_t index = place > 0 ? place - 1 : random_below(state, reply->length);
        ((uint8_t *)reply->chars)[index] ^= (uint8_t)(1U << random_below(state, 8));
    }
    if (fault_applies(&faults[FAULT_CUT], request)) {
        reply->length -= at_most(faults[FAULT_CUT].number, reply->length);
    }
}

/* Returns when the last one ends. */
static double send_in_pieces(struct reply_faults *state, const struct text *bytes, size_t longest,
                             struct burst_timing timing, struct schedule *schedule) {
    double end_s = timing.start_s;
    for (size_t sent = 0, length = 0; sent < bytes->length; sent += length) {
        length = at_most(1 + (double)random_below(state, longest), bytes->length - sent);
        size_t pause_ms =
            LEAST_PAUSE_MS + random_below(state, LONGEST_PAUSE_MS - LEAST_PAUSE_MS + 1);
        end_s = schedule_add(schedule, bytes->chars + sent, length, timing);
        timing.start_s = end_s + (double)pause_ms / 1e3;
    }
    return end_s;
}

void reply_faults_deliver(struct reply_faults *state, struct instrument *instrument,
                          const struct text *request, struct burst_timing timing,
                          struct schedule *schedule) {
    struct fault *faults = instrument->faults;
    struct text *reply = &instrument->output;
    if (reply->length == 0 || is_lost(instrument, request)) {
        return;
    }
    struct text bytes = {0};
    add_leading_bytes(state, faults, request, &bytes);
    text_clear(&state->previous_reply);
    text_append_bytes(&state->previous_reply, reply->chars, reply->length);
    damage(state, faults, request, reply);
    text_append_bytes(&bytes, reply->chars, reply->length);

    if (fault_applies(&faults[FAULT_LATE], request)) {
        timing.start_s += faults[FAULT_LATE].number;
    }
    /* A UART keeps its bytes in order: no reply slips in between the pieces of the last. */
    timing.start_s = fmax(timing.start_s, instrument->pieces_end_s);
    if (fault_applies(&faults[FAULT_PIECES], request)) {
        instrument->pieces_end_s =
            send_in_pieces(state, &bytes, (size_t)faults[FAULT_PIECES].number, timing, schedule);
    } else {
        schedule_add(schedule, bytes.chars, bytes.length, timing);
    }
    text_free(&bytes);
}
