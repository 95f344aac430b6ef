#include "tools/simulator/instrument.h"

#include "core/base/memory.h"
#include "tools/simulator/panel.h"
#include "tools/simulator/parts/modbus_server.h"

#include <ctype.h>

enum { FALLBACK_BAUD = 9600, LOWEST_BAUD = 50, HIGHEST_BAUD = 4000000 };
/* However fast time runs, a model sees it in steps no longer than this. */
static const double longest_step_s = 0.5;

static void model_sends(struct sim_line *line, const void *bytes, size_t length) {
    text_append_bytes(&((struct instrument *)line)->output, bytes, length);
}

__attribute__((format(printf, 2, 3))) static void model_changed(struct sim_line *line,
                                                                const char *format, ...) {
    struct text *changes = &((struct instrument *)line)->changes;
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(changes, format, arguments);
    va_end(arguments);
    text_append(changes, "\n");
}

static unsigned parse_baud(const char *text) {
    double baud = 0;
    return panel_number(text, LOWEST_BAUD, HIGHEST_BAUD, &baud) ? (unsigned)baud : 0;
}

static unsigned read_panel_baud(const struct instrument *instrument) {
    char text[16];
    return instrument->model->get(instrument->state, "baud", text, sizeof text) ? parse_baud(text)
                                                                                : 0;
}

void instrument_start(struct instrument *instrument, const struct sim_model *model, int address) {
    *instrument = (struct instrument){
        .line = {.send = model_sends, .changed = model_changed},
        .model = model,
        .state = xcalloc(1, model->state_size),
        .baud = model->baud ? model->baud : FALLBACK_BAUD,
    };
    instrument_set_framing(instrument, model->framing ? model->framing : "8N1");
    model->start(instrument->state, address < 0 ? model->address : address);
    instrument->panel_baud = read_panel_baud(instrument);
}

static void forget_old_states(struct instrument *instrument, double now_s) {
    struct old_state *states = instrument->old_states;
    while (instrument->old_state_count > 0 && states[0].until_s <= now_s) {
        free(states[0].state);
        memmove(states, states + 1, --instrument->old_state_count * sizeof *states);
    }
}

void instrument_free(struct instrument *instrument) {
    forget_old_states(instrument, INFINITY);
    free(instrument->state);
    text_free(&instrument->output);
    text_free(&instrument->changes);
}

void instrument_follow_baud(struct instrument *instrument) {
    unsigned baud = read_panel_baud(instrument);
    if (baud != 0 && baud != instrument->panel_baud) {
        instrument->baud = instrument->panel_baud = baud;
    }
}

bool instrument_set(struct instrument *instrument, const char *key, const char *value) {
    bool taken = instrument->model->set(instrument->state, key, value);
    instrument_follow_baud(instrument);
    return taken;
}

bool instrument_set_baud(struct instrument *instrument, const char *baud) {
    if (parse_baud(baud) == 0) {
        return false;
    }
    instrument_set(instrument, "baud", baud); /* Not every model knows its speed. */
    instrument->baud = parse_baud(baud);
    return true;
}

bool instrument_set_framing(struct instrument *instrument, const char *framing) {
    if (strlen(framing) != 3 || !strchr("5678", framing[0]) || !strchr("NEOneo", framing[1]) ||
        !strchr("12", framing[2])) {
        return false;
    }
    int parity_bits = toupper((unsigned char)framing[1]) != 'N';
    instrument->character_bits = (unsigned)(1 + framing[0] - '0' + parity_bits + framing[2] - '0');
    return true;
}

static void *copy_state(const struct instrument *instrument) {
    size_t size = instrument->model->state_size;
    return memcpy(xcalloc(1, size), instrument->state, size);
}

/* Returns to an earlier state, and takes back what the model has done since. */
static void restore_state(struct instrument *instrument, const void *state) {
    memcpy(instrument->state, state, instrument->model->state_size);
    text_clear(&instrument->output);
    text_clear(&instrument->changes);
}

/* The model gets all but `lost_length` bytes at `lost`. */
static void feed(struct instrument *instrument, const struct text *request, const char *lost,
                 size_t lost_length) {
    for (const char *byte = request->chars; byte < request->chars + request->length; byte++) {
        if (!lost || byte < lost || byte >= lost + lost_length) {
            instrument->model->receive(instrument->state, &instrument->line, (uint8_t)*byte);
        }
    }
}

static void answer_from_old_state(struct instrument *instrument, const struct text *request) {
    void *present = copy_state(instrument);
    restore_state(instrument, instrument->old_states[0].state);
    feed(instrument, request, NULL, 0);
    memcpy(instrument->state, present, instrument->model->state_size);
    text_clear(&instrument->changes);
    free(present);
}

/* Only the model can tell whether a request is its own, so these faults apply after it has acted,
 * and undo that. `before` is its state before the request. */
static void apply_request_faults(struct instrument *instrument, const struct text *request,
                                 const void *before, double quiet_s) {
    struct fault *faults = instrument->faults;
    const struct fault_bytes *part = &faults[FAULT_LOSE].bytes;
    const char *lost = memmem(request->chars, request->length, part->bytes, part->length);
    if ((quiet_s < faults[FAULT_GAP].number && fault_applies(&faults[FAULT_GAP], request)) ||
        fault_applies(&faults[FAULT_IGNORE], request)) {
        restore_state(instrument, before);
    } else if (fault_applies(&faults[FAULT_BUSY], request)) {
        restore_state(instrument, before);
        server_answer_busy(&instrument->line, (const uint8_t *)request->chars, request->length);
    } else if (lost && fault_applies(&faults[FAULT_LOSE], request)) {
        restore_state(instrument, before);
        feed(instrument, request, lost, part->length);
    } else if (instrument->changes.length == 0 && instrument->old_state_count > 0) {
        answer_from_old_state(instrument, request);
    }
}

static bool has_request_faults(const struct instrument *instrument) {
    bool any = instrument->old_state_count > 0;
    for (int kind = FAULT_IGNORE; kind <= FAULT_SHOW_LATE; kind++) {
        any |= fault_is_on(&instrument->faults[kind]);
    }
    return any;
}

void instrument_hear(struct instrument *instrument, const struct text *request, double now_s,
                     double quiet_s) {
    if (fault_is_on(&instrument->faults[FAULT_DEAD])) {
        return;
    }
    forget_old_states(instrument, now_s);
    void *before = has_request_faults(instrument) ? copy_state(instrument) : NULL;
    instrument->line.now_s = now_s;
    feed(instrument, request, NULL, 0);
    if (before && (instrument->output.length > 0 || instrument->changes.length > 0)) {
        apply_request_faults(instrument, request, before, quiet_s);
    }
    struct fault *show_late = &instrument->faults[FAULT_SHOW_LATE];
    if (instrument->changes.length > 0 && instrument->old_state_count < MAX_OLD_STATES &&
        fault_applies(show_late, request)) {
        instrument->old_states[instrument->old_state_count++] =
            (struct old_state){before, now_s + show_late->number};
    } else {
        free(before);
    }
}

void instrument_advance(struct instrument *instrument, double seconds, double now_s) {
    instrument->line.now_s = now_s;
    long steps = instrument->model->advance ? lround(ceil(seconds / longest_step_s)) : 0;
    for (long i = 0; i < steps; i++) {
        instrument->model->advance(instrument->state, &instrument->line, seconds / (double)steps);
    }
    if (fault_is_on(&instrument->faults[FAULT_DEAD])) {
        text_clear(&instrument->output);
    }
}
