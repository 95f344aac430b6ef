#include "agent/scan/scan.h"

#include "agent/scan/plan.h"
#include "agent/scan/profiles.h"
#include "agent/system/thread.h"

#include <stdlib.h>

/* The timing of a probe. A timeout of 0 is the codec's own. */
struct pace {
    int64_t timeout_us, gap_us;
};

static const struct pace factory_pace = {300 * MILLISECOND_US, 0};
static const struct pace sweep_pace = {120 * MILLISECOND_US, 0};
static const struct pace careful_pace = {0, 100 * MILLISECOND_US};
static const struct pace slowest_pace = {0, SECOND_US};
/* A sensor that the port powers needs two seconds to start. */
static const int64_t wake_up_us = 2500 * MILLISECOND_US;

/* A candidate that has answered. */
struct hit {
    struct candidate candidate;
    bool alone; /* It has no address, or answers at any: nothing else can share its line. */
};

struct scan {
    const struct scan_request *request;
    struct scan_result *result;
    struct scan_plan plan;
    struct wire wire;
    struct hit *hits; /* One for each find of the result. */
};

/* ---- One candidate -------------------------------------------------------------------------- */

/* A success is described in `find`, unless that is NULL. */
static bool probe(struct scan *scan, const struct candidate *candidate, struct pace pace,
                  struct scan_find *find) {
    struct instrument *instrument = instrument_new(candidate->codec);
    struct device_settings *settings = &instrument->settings;
    settings->port = scan->request->port;
    settings->line = candidate->line;
    settings->address = candidate->address;
    settings->echo = scan->request->echo;
    settings->timeout_us = pace.timeout_us ? pace.timeout_us : settings->timeout_us;
    settings->gap_us = pace.gap_us;
    instrument_configure(instrument, NULL);
    instrument_prepare_peer(instrument);
    instrument->peer.scanning = true;

    struct call call;
    call_begin(&call, instrument, &scan->wire);
    bool answered = candidate->codec->probe(&instrument->device) == NP_OK;
    if (answered && find) {
        *find = scan_find_make(instrument, &call);
        find->needs_profile = candidate->generic;
    }
    call_end(&call, instrument);
    instrument_free(instrument);
    return answered;
}

/* A second answer rules out a late one to an earlier probe, and shows whether CTS is wired. */
static bool confirm(struct scan *scan, const struct candidate *candidate, struct pace pace,
                    struct scan_find *find) {
    struct candidate with_flow = *candidate;
    with_flow.line.rtscts = true;
    return (candidate->codec->rtscts && probe(scan, &with_flow, pace, find)) ||
           probe(scan, candidate, pace, find);
}

static bool same_speed_and_parity(const struct candidate *a, const struct candidate *b) {
    return a->line.baud == b->line.baud && a->line.parity == b->line.parity;
}

/* Before a generic codec is given a device, the others get a patient second try at its address: one
 * of them may merely have been too hasty, or have come while the instrument was still starting. */
static const struct candidate *confirm_best(struct scan *scan, const struct candidate *answered,
                                            struct scan_find *find) {
    for (size_t i = 0; answered->generic && i < scan->plan.count; i++) {
        const struct candidate *other = &scan->plan.candidates[i];
        if (!other->generic && other->stage != STAGE_FACTORY_AGAIN &&
            other->address == answered->address && same_speed_and_parity(other, answered) &&
            confirm(scan, other, careful_pace, find)) {
            return other;
        }
    }
    bool confirmed =
        confirm(scan, answered, careful_pace, find) || confirm(scan, answered, slowest_pace, find);
    return confirmed ? answered : NULL;
}

/* Many Modbus TCP devices ignore the address. An answer at two unlikely addresses shows that. */
static bool answers_at_any_address(struct scan *scan, struct candidate candidate) {
    for (int eighths = 5; eighths <= 6; eighths++) {
        candidate.address = candidate.codec->address.max * eighths / 8;
        if (candidate.address == 0 || !probe(scan, &candidate, factory_pace, NULL)) {
            return false;
        }
    }
    return true;
}

static void describe(const struct candidate *candidate, struct text *note) {
    const struct line *line = &candidate->line;
    text_clear(note);
    text_printf(note, "%s %u %d%c%d", candidate->codec->name, line->baud, line->data_bits,
                line->parity, line->stop_bits);
    if (candidate->address != NP_NO_ADDRESS) {
        text_printf(note, " address %d", candidate->address);
    }
}

static void add_find(struct scan *scan, const struct candidate *candidate, struct scan_find find) {
    struct scan_result *result = scan->result;
    if (find.needs_profile) {
        scan_try_profiles(&find, &scan->wire, scan->request->cancel, scan->request->progress);
    }
    bool alone = candidate->address == NP_NO_ADDRESS || answers_at_any_address(scan, *candidate);
    scan->hits = xrealloc(scan->hits, result->count + 1, sizeof *scan->hits);
    result->finds = xrealloc(result->finds, result->count + 1, sizeof *result->finds);
    scan->hits[result->count] = (struct hit){*candidate, alone};
    result->finds[result->count++] = find;
}

static void try_candidate(struct scan *scan, size_t index) {
    const struct scan_request *request = scan->request;
    const struct candidate *candidate = &scan->plan.candidates[index];
    struct text note = {0};
    describe(candidate, &note);
    if (request->progress) {
        request->progress(index, scan->plan.count, note.chars);
    }
    bool likely = candidate->stage < STAGE_SPEEDS ||
                  (candidate->generic && !request->thorough && candidate->stage == STAGE_SPEEDS);
    struct scan_find find;
    candidate = probe(scan, candidate, likely ? factory_pace : sweep_pace, NULL)
                    ? confirm_best(scan, candidate, &find)
                    : NULL;
    if (candidate) {
        describe(candidate, &note);
        if (request->found) {
            request->found(note.chars);
        }
        add_find(scan, candidate, find);
    }
    text_free(&note);
}

/* ---- The sweep ------------------------------------------------------------------------------ */

/* After a find, the sweep keeps to its line settings, which its neighbours most likely share. At
 * other addresses a quick scan asks only for more of the same kind, and for the generic codecs. */
static bool is_worth_trying(const struct scan *scan, const struct candidate *candidate) {
    bool thorough = scan->request->thorough;
    if (scan->result->count == 0) {
        return thorough || candidate->stage <= STAGE_SPEEDS ||
               (candidate->generic && candidate->unlikeliness == 0);
    }
    bool is_neighbour = false;
    for (size_t i = 0; i < scan->result->count; i++) {
        const struct candidate *found = &scan->hits[i].candidate;
        bool same_codec = found->codec == candidate->codec;
        if (scan->hits[i].alone ||
            (found->address == candidate->address && (same_codec || candidate->generic))) {
            return false;
        }
        is_neighbour |= same_codec ? line_equal(&found->line, &candidate->line)
                                   : same_speed_and_parity(found, candidate) &&
                                         (thorough || candidate->generic);
    }
    return candidate->stage == STAGE_FACTORY || (is_neighbour && candidate->stage > STAGE_SPEEDS);
}

/* False if it was cancelled. */
static bool sweep(struct scan *scan) {
    int64_t awake_us = monotonic_us() + wake_up_us;
    for (size_t i = 0; i < scan->plan.count && wire_is_open(&scan->wire); i++) {
        const struct candidate *candidate = &scan->plan.candidates[i];
        if (!is_worth_trying(scan, candidate)) {
            continue;
        }
        struct pollfd cancel = {scan->request->cancel, POLLIN, 0};
        if (poll_until(&cancel, 1, candidate->stage == STAGE_FACTORY_AGAIN ? awake_us : 0) > 0) {
            return false;
        }
        try_candidate(scan, i);
    }
    return true;
}

static void conclude(struct scan *scan, bool complete) {
    struct scan_result *result = scan->result;
    bool thorough = scan->request->thorough;
    if (!wire_is_open(&scan->wire)) {
        text_append(&result->problem, text_string(&scan->wire.loss));
    } else if (result->count == 0) {
        text_printf(
            &result->problem, "no instrument answered; check %s, try one --codec alone%s",
            scan->wire.port.kind == PORT_SERIAL
                ? "power and wiring"
                : "power, wiring, the server's line settings and that it has no other client",
            thorough ? "" : ", or sweep all speeds and addresses with --thorough");
    } else if (!complete) {
        text_append(&result->hint, "The scan was cut short, so there may be more instruments.");
    } else if (!thorough && !scan->hits[0].alone) {
        text_printf(&result->hint,
                    "There may be more instruments on this line: --thorough also tries the "
                    "addresses above %d, and every codec at each.",
                    LAST_LOW_ADDRESS);
    }
}

static struct scan_plan make_plan(const struct scan_request *request) {
    struct scan_plan plan = {
        .last_stage = request->thorough ? STAGE_ALL_ADDRESSES : STAGE_LOW_ADDRESSES,
        .only_baud = request->baud,
        .fixed_line = port_kind_of(request->port) == PORT_TCP,
    };
    scan_plan_make(&plan, request->codec, request->codec_dirs);
    return plan;
}

bool scan_is_possible(const struct scan_request *request) {
    struct scan_plan plan = make_plan(request);
    free(plan.candidates);
    return plan.count > 0;
}

enum port_outcome scan_run(const struct scan_request *request, struct scan_result *result) {
    *result = (struct scan_result){0};
    struct scan scan = {.request = request, .result = result, .plan = make_plan(request)};
    wire_init(&scan.wire);
    enum port_outcome outcome = wire_open(&scan.wire, request->port);
    conclude(&scan, sweep(&scan));
    wire_free(&scan.wire);
    free(scan.hits);
    free(scan.plan.candidates);
    return outcome;
}

void scan_result_free(struct scan_result *result) {
    for (size_t i = 0; i < result->count; i++) {
        scan_find_free(&result->finds[i]);
    }
    free(result->finds);
    text_free(&result->problem);
    text_free(&result->hint);
}
