#include "tools/simulator/bus.h"

#include "core/base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MAX_REQUEST = 4096, NOISE_BURST = 16 };
static const double tick_s = 0.1;
static const double unpaced_noise_character_s = 0.0001;

double monotonic_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void bus_init(struct bus *bus) {
    *bus = (struct bus){.speed = 1, .reply_faults.seed = 1, .advanced_at_s = monotonic_s()};
    endpoint_init(&bus->endpoint);
    journal_clear(&bus->journal);
}

void bus_free(struct bus *bus) {
    for (size_t i = 0; i < bus->instrument_count; i++) {
        instrument_free(&bus->instruments[i]);
    }
    free(bus->instruments);
    replay_free(bus->replay);
    schedule_clear(&bus->schedule);
    text_free(&bus->reply_faults.previous_reply);
    journal_free(&bus->journal);
    endpoint_free(&bus->endpoint);
}

void bus_add(struct bus *bus, const struct sim_model *model, int address) {
    bus->instruments =
        xrealloc(bus->instruments, bus->instrument_count + 1, sizeof *bus->instruments);
    instrument_start(&bus->instruments[bus->instrument_count++], model, address);
}

bool bus_connect(struct bus *bus, struct text *error) {
    if (bus_has_fault(bus, FAULT_UNPLUGGED)) {
        endpoint_unplug(&bus->endpoint);
        schedule_clear(&bus->schedule);
        return true;
    }
    if (!endpoint_is_plugged(&bus->endpoint) && !endpoint_plug(&bus->endpoint, error)) {
        return false;
    }
    if (bus_has_fault(bus, FAULT_DEAF)) {
        endpoint_watch_pty(&bus->endpoint);
    }
    endpoint_block(&bus->endpoint, bus_has_fault(bus, FAULT_BLOCKED));
    return true;
}

static double character_s(const struct bus *bus, const struct instrument *instrument) {
    return bus->unpaced || !instrument ? 0 : (double)instrument->character_bits / instrument->baud;
}

/* For bytes that belong to no instrument: the fastest one's, so that they delay nobody. */
static double line_character_s(const struct bus *bus) {
    double least_s = character_s(bus, bus->instruments);
    for (size_t i = 1; i < bus->instrument_count; i++) {
        least_s = fmin(least_s, character_s(bus, &bus->instruments[i]));
    }
    return least_s;
}

static bool has_the_lines_baud(const struct bus *bus, const struct instrument *instrument) {
    return !bus->strict_baud || endpoint_baud(&bus->endpoint) == instrument->baud;
}

/* Hands on what the instrument has done. `request` is empty if it acted unasked. */
static void collect(struct bus *bus, struct instrument *instrument, const struct text *request,
                    double start_s) {
    struct burst_timing timing = {start_s, character_s(bus, instrument), request->length > 0};
    bool reacted = instrument->output.length > 0 || instrument->changes.length > 0;
    bus->closing |= reacted && fault_applies(&instrument->faults[FAULT_CLOSE], request);
    reply_faults_deliver(&bus->reply_faults, instrument, request, timing, &bus->schedule);
    text_clear(&instrument->output);
    if (instrument->changes.length == 0) {
        return;
    }
    size_t number = (size_t)(instrument - bus->instruments) + 1;
    for (char *rest = instrument->changes.chars; rest && *rest;) {
        journal_change(&bus->journal, instrument->line.now_s, number, strsep(&rest, "\n"));
    }
    text_clear(&instrument->changes);
    instrument_follow_baud(instrument);
}

static void note_request(struct bus *bus, const struct text *request, double now_s) {
    struct statistics *statistics = &bus->journal.statistics;
    statistics->requests++;
    if (bus->schedule.reply_count > 0) {
        statistics->overlaps++;
    } else if (bus->reply_ended_s > 0) {
        statistics->least_silence_s = fmin(statistics->least_silence_s, now_s - bus->reply_ended_s);
    }
    journal_bytes(&bus->journal, now_s, '>', request);
}

void bus_accept(struct bus *bus) {
    if (endpoint_accept(&bus->endpoint, bus_has_fault(bus, FAULT_ONE_SEAT))) {
        bus->opened_s = bus->last_byte_s = monotonic_s();
        bus->closing = false;
        bus->journal.statistics.connections++;
    }
}

/* `start_s` is when the request's first bit is on the wire. */
static void pass_to_instruments(struct bus *bus, const struct text *request, double now_s,
                                double start_s) {
    for (size_t i = 0; i < bus->instrument_count; i++) {
        struct instrument *instrument = &bus->instruments[i];
        if (has_the_lines_baud(bus, instrument)) {
            instrument_hear(instrument, request, now_s, now_s - bus->reply_ended_s);
            collect(bus, instrument, request,
                    start_s + (double)request->length * character_s(bus, instrument));
        }
    }
}

/* A pty delivers at once, so the bytes that arrive together are one request, and the time that they
 * would need on a wire passes before the reply. */
void bus_receive(struct bus *bus) {
    char bytes[MAX_REQUEST];
    struct text request = {.chars = bytes,
                           .length = endpoint_read(&bus->endpoint, bytes, sizeof bytes)};
    if (request.length == 0) {
        return;
    }
    double now_s = monotonic_s();
    note_request(bus, &request, now_s);
    bus->last_byte_s = now_s;
    if (bus_has_fault(bus, FAULT_DEAF) && now_s < bus->opened_s + bus->faults[FAULT_DEAF].number) {
        return;
    }

    struct burst_timing timing = {fmax(now_s, bus->request_ends_s), line_character_s(bus), false};
    bus->request_ends_s = timing.start_s + (double)request.length * timing.character_s;
    if (bus_has_fault(bus, FAULT_ECHO)) {
        schedule_add(&bus->schedule, bytes, request.length, timing);
    }
    if (bus->replay) {
        replay_hear(bus->replay, &request, now_s, &bus->schedule);
    }
    pass_to_instruments(bus, &request, now_s, timing.start_s);
}

void bus_advance(struct bus *bus, double seconds) {
    double now_s = monotonic_s();
    for (size_t i = 0; i < bus->instrument_count; i++) {
        struct instrument *instrument = &bus->instruments[i];
        instrument_advance(instrument, seconds, now_s);
        if (instrument->output.length > 0 && !has_the_lines_baud(bus, instrument)) {
            text_clear(&instrument->output);
        }
        collect(bus, instrument, &(struct text){0}, now_s);
    }
}

/* Returns when the next tick is due. */
static double tick(struct bus *bus, double now_s) {
    if (now_s >= bus->advanced_at_s + tick_s) {
        bus_advance(bus, (now_s - bus->advanced_at_s) * bus->speed);
        bus->advanced_at_s = now_s;
    }
    for (size_t i = 0; i < bus->instrument_count; i++) {
        if (bus->instruments[i].model->advance) {
            return bus->advanced_at_s + tick_s;
        }
    }
    return INFINITY;
}

static void transmit(struct bus *bus, double now_s) {
    struct text bytes = {0};
    if (schedule_take(&bus->schedule, now_s, &bytes)) {
        bus->reply_ended_s = now_s;
    }
    if (bytes.length > 0) {
        endpoint_write(&bus->endpoint, bytes.chars, bytes.length);
        bus->last_byte_s = now_s;
        journal_bytes(&bus->journal, now_s, '<', &bytes);
    }
    text_free(&bytes);
}

static void fill_silence(struct bus *bus, double now_s) {
    if (bus->replay) {
        replay_talk(bus->replay, now_s, &bus->schedule);
    }
    if (bus_has_fault(bus, FAULT_NOISE)) {
        struct text noise = {0};
        reply_faults_add_noise(&bus->reply_faults, &noise, NOISE_BURST);
        double pace_s = line_character_s(bus);
        struct burst_timing timing = {now_s, pace_s > 0 ? pace_s : unpaced_noise_character_s,
                                      false};
        schedule_add(&bus->schedule, noise.chars, noise.length, timing);
        text_free(&noise);
    }
}

/* The second master keeps its period whatever else is under way. Returns when it asks next. */
static double play_second_master(struct bus *bus, double now_s) {
    struct fault *master = &bus->faults[FAULT_MASTER];
    if (!fault_is_on(master)) {
        return INFINITY;
    }
    if (now_s >= bus->master_asks_s) {
        struct text request = {.chars = master->bytes.bytes, .length = master->bytes.length};
        struct burst_timing timing = {now_s, line_character_s(bus), false};
        schedule_add(&bus->schedule, request.chars, request.length, timing);
        pass_to_instruments(bus, &request, now_s, now_s);
        bus->master_asks_s = now_s + master->number;
    }
    return bus->master_asks_s;
}

/* Returns when the connection will have been idle for too long. */
static double close_if_due(struct bus *bus, double now_s) {
    bool limited = bus_has_fault(bus, FAULT_IDLE_CLOSE) && endpoint_has_connection(&bus->endpoint);
    double idle_s = limited ? bus->last_byte_s + bus->faults[FAULT_IDLE_CLOSE].number : INFINITY;
    if (now_s < idle_s && !(bus->closing && bus->schedule.reply_count == 0)) {
        return idle_s;
    }
    endpoint_disconnect(&bus->endpoint);
    bus->closing = false;
    return INFINITY;
}

double bus_work(struct bus *bus) {
    double next_tick_s = tick(bus, monotonic_s());
    double now_s = monotonic_s();
    double next_s = fmin(next_tick_s, play_second_master(bus, now_s));
    transmit(bus, now_s);
    next_s = fmin(next_s, close_if_due(bus, now_s));
    if (bus->schedule.count == 0 && !bus_has_fault(bus, FAULT_UNPLUGGED)) {
        fill_silence(bus, now_s);
    }
    return fmin(next_s, schedule_next(&bus->schedule, now_s));
}
