#include "tests/unit/bus/model.h"

#include "agent/instrument/declaration.h"
#include "core/base/json_walk.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

enum {
    SETPOINT_LIMIT = 60,
    GARBLED_VALUE = 120,
    MOST_LOSSES_IN_A_ROW = 3,
    MOST_SENDS = 5,
    UNREAD = -1
};
static const int64_t timeout_us = SECOND_US;

#define POINT(place, word, kind, more)                                                             \
    [place] = {                                                                                    \
        .id = (place), .name = (word), .type = (kind), .flags = NP_WRITE | (more), .max = 200}

static const np_point points[PLACES] = {
    POINT(RUNNING, "running", NP_BOOLEAN, NP_READ | NP_RUN_SWITCH),
    POINT(ZONE, "zone", NP_BOOLEAN, NP_READ | NP_RUN_SWITCH),
    POINT(LEVEL, "level", NP_NUMBER, NP_READ | NP_STORED),
    POINT(SETPOINT, "setpoint", NP_NUMBER, NP_READ | NP_STORED),
    POINT(PROGRAM, "program", NP_NUMBER, NP_READ),
    POINT(START, "start", NP_ACTION, 0),
    POINT(NOTE, "note", NP_DOCUMENT, NP_STORED),
};

static void require(const struct model *model, bool condition, const char *promise) {
    if (!condition) {
        fail_msg("seed %" PRIu64 " at %.3f s: %s\nwritten: %s", model->seed,
                 (double)model->now_us / 1e6, promise, text_string(&model->wire));
    }
}

unsigned model_random(struct model *model, unsigned below) {
    model->random = model->random * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(model->random >> 33U) % below;
}

static bool happens(struct model *model, unsigned percent) {
    return model_random(model, 100) < percent;
}

static bool is_switch(enum place place) {
    return place == RUNNING || place == ZONE;
}

static bool shares_register(enum place place) {
    return is_switch(place) || place == LEVEL;
}

/* The switch that a start or a stop acts on. */
static enum place switch_of(const struct request *request) {
    return request->place == ZONE ? ZONE : RUNNING;
}

static bool is_stop(const struct request *request) {
    return is_switch(request->place) && request->value == 0;
}

static bool is_start(const struct request *request) {
    return request->place == START ||
           ((is_switch(request->place) || request->place == PROGRAM) && request->value != 0);
}

static size_t position_of(const struct model *model, const struct sent_command *command,
                          const struct request *request) {
    return (size_t)(command - model->commands) * PLACES + (size_t)(request - command->requests) + 1;
}

static bool owes_a_stop(const struct model *model) {
    bool owes = false;
    for (enum place place = RUNNING; is_switch(place); place++) {
        owes |= model->last_stop[place] > model->last_start[place] && model->held[place] &&
                model->habits[place] == TAKES_IT;
    }
    return owes;
}

/* ---- Results -------------------------------------------------------------------------------- */

static void check_result(struct model *model, const struct request *request) {
    switch (request->status) {
    case RESULT_UNCHANGED:
        require(model, model->held[request->place] == request->value, "`unchanged` is true");
        require(model, request->times_carried_out == 0, "`unchanged` means not written");
        break;
    case RESULT_OK:
        require(model, model->shown[request->place] == request->value, "`ok` was read back");
        break;
    case RESULT_EXPIRED:
    case RESULT_SKIPPED:
    case RESULT_SUPERSEDED:
        require(model, !request->is_promised_stop, "a stop for an online device is never dropped");
        require(model, request->times_carried_out == 0, "what is not sent is not written");
        break;
    default:
        break;
    }
}

static uint64_t take_result(void *context, const struct report *report) {
    struct model *model = context;
    struct json_walk members = json_walk_members(report->members);
    struct sent_command *command =
        &model->commands[strtoul(json_seek(&members, "id").start, NULL, 10)];
    char *name = span_string(json_seek(&members, "point"));
    struct request *request = command->requests;
    while (strcmp(points[request->place].name, name) != 0) {
        request++;
    }
    free(name);
    require(model, request->status == NO_RESULT && command->last_reports == 0, "one result each");
    request->status = (int)report->status;
    command->last_reports += report->last;
    check_result(model, request);
    /* Stops of the other switch can undo a stop as often as it is sent. Its result then says so. */
    if (request->times_sent >= MOST_SENDS && !result_is_success(report->status) &&
        model->last_stop[switch_of(request)] == position_of(model, command, request)) {
        model->last_stop[switch_of(request)] = 0;
    }
    return 0;
}

/* ---- The machine ---------------------------------------------------------------------------- */

static void pass_time(struct model *model, int64_t duration_us) {
    model->now_us += duration_us;
    while (model->pending_count > 0 && model->pending[0].at_us <= model->now_us) {
        memcpy(model->shown, model->pending[0].values, sizeof model->shown);
        memmove(model->pending, model->pending + 1,
                --model->pending_count * sizeof *model->pending);
    }
}

/* NP_OK if the machine takes the request. */
static np_status send_request(struct model *model) {
    bool lost = model->losses_in_a_row < MOST_LOSSES_IN_A_ROW &&
                happens(model, model->faults.lost_requests);
    if (model->dead || lost) {
        model->losses_in_a_row++;
        pass_time(model, timeout_us);
        return NP_TIMEOUT;
    }
    pass_time(model, model->exchange_us);
    return happens(model, model->faults.busy) ? NP_BUSY : NP_OK;
}

static void check_write(struct model *model, struct sent_command *command,
                        struct request *request) {
    size_t position = position_of(model, command, request);
    require(model, request->status == NO_RESULT, "nothing is written after its result");
    if (!is_stop(request)) {
        require(model, request->times_carried_out <= (request->times_garbled > 0),
                "a write is carried out once");
        require(model, position >= model->last_write, "writes keep their order");
        model->last_write = position;
    }
    request->times_carried_out++;
    if (is_start(request)) {
        model->last_start[switch_of(request)] = position;
    }
}

static void apply(struct model *model, struct request *request, const int register_read[PLACES]) {
    int *held = model->held;
    bool undoes_another = false;
    for (enum place other = RUNNING; shares_register(request->place) && other <= LEVEL; other++) {
        undoes_another |= other != request->place && held[other] != register_read[other];
        held[other] = register_read[other];
    }
    require(model,
            !undoes_another || is_stop(request) ||
                model->now_us - 2 * model->exchange_us < model->unconfirmable_until_us,
            "only a stop undoes a write that shares its register");
    /* If the value shows already, no read-back on a lagging machine could notice the damage. */
    bool garbled = request->place == SETPOINT && model->shown[SETPOINT] != request->value &&
                   happens(model, model->faults.garbled);
    request->times_garbled += garbled;
    held[request->place] = garbled ? GARBLED_VALUE : request->value;
    held[switch_of(request)] |= is_start(request);
    if (request->place == START || is_stop(request) || undoes_another ||
        (request->place == PROGRAM && model->shown[PROGRAM] == request->value)) {
        model->unconfirmable_until_us = model->now_us + model->lag_us;
    }
    require(model, model->pending_count < MAX_PENDING, "the model has room");
    struct pending *pending = &model->pending[model->pending_count++];
    pending->at_us = model->now_us + model->lag_us;
    memcpy(pending->values, held, sizeof model->held);
    pass_time(model, 0);
}

/* ---- The bus -------------------------------------------------------------------------------- */

static struct sent_command *command_of(struct model *model, const struct write *write) {
    return &model->commands[strtoul(write->job->command->id, NULL, 10)];
}

static struct request *request_of(struct model *model, const struct write *write) {
    return &command_of(model, write)->requests[write->entry];
}

static np_status ask(struct model *model) {
    np_status status = send_request(model);
    if (status == NP_OK && happens(model, model->faults.lost_replies)) {
        pass_time(model, timeout_us);
        return NP_TIMEOUT;
    }
    return status;
}

/* As a codec does it: where it must read the register first, it spares a needless write. */
static np_status write_place(struct model *model, const struct write *write, bool *sent) {
    struct request *request = request_of(model, write);
    int64_t started_us = model->now_us;
    if (shares_register(request->place)) {
        NP_TRY(ask(model));
    }
    int register_read[PLACES];
    memcpy(register_read, model->shown, sizeof register_read);
    bool may_spare = request->place == LEVEL ||
                     (is_switch(request->place) && model->spares_switches && !write->must_send);
    if (may_spare && register_read[request->place] == request->value) {
        return NP_UNCHANGED;
    }
    const struct sent_command *command = command_of(model, write);
    require(model,
            is_stop(request) || command->begun || write->was_sent ||
                started_us < command->expires_us,
            "no write is late");
    *sent = true;
    enum habit habit = model->habits[request->place];
    np_status status = send_request(model);
    if (status == NP_BUSY || habit == IS_BUSY) {
        return NP_BUSY;
    }
    request->times_sent++;
    NP_TRY(status);
    text_printf(&model->wire, "%s=%d ", points[request->place].name, request->value);
    if (habit == REFUSES_IT || habit == DOES_NOT_HEAR_IT) {
        return habit == REFUSES_IT ? NP_REFUSED : NP_TIMEOUT;
    }
    model->last_read[request->place] = UNREAD;
    check_write(model, command_of(model, write), request);
    if (habit == TAKES_IT) {
        apply(model, request, register_read);
    }
    /* A stop is sent only so often, so the line loses only a few requests while one is owed. */
    model->losses_in_a_row = owes_a_stop(model) ? model->losses_in_a_row : 0;
    if (happens(model, model->faults.lost_replies)) {
        pass_time(model, timeout_us);
        return NP_TIMEOUT;
    }
    return NP_OK;
}

static enum action act(struct model *model, struct write *write, enum action action) {
    const struct request *request = request_of(model, write);
    struct attempt_result result = {.error = "no reply", .started_us = model->now_us};
    result.status = action == ACTION_WRITE ? write_place(model, write, &result.sent) : ask(model);
    result.ended_us = model->now_us;
    if (action == ACTION_WRITE) {
        return verdict_after_write(&model->queue, write, &result);
    }
    if (result.status == NP_OK) {
        int shown = model->shown[request->place];
        model->last_read[request->place] = shown;
        bool has_moved = model->pending_count == 0 && request->times_garbled == 1 &&
                         request->times_carried_out == 1;
        result.shown = has_moved ? SHOWN_NEW : SHOWN_OLD;
        result.shown = shown == request->value ? SHOWN_REQUESTED : result.shown;
        result.beyond_limits = request->place == SETPOINT && shown > SETPOINT_LIMIT;
    }
    return verdict_after_read(&model->queue, write, &result);
}

static void carry_out(struct model *model, struct write *write) {
    const struct request *request = request_of(model, write);
    write->job->running = true;
    int last_read = model->last_read[request->place];
    enum action action =
        verdict_start(&model->queue, write, last_read == request->value || last_read == UNREAD);
    while (action != ACTION_NONE && action != ACTION_ANSWER) {
        action = act(model, write, action);
    }
    if (action == ACTION_ANSWER) {
        command_of(model, write)->begun |= write->entry == 0;
        queue_answer(&model->queue, write, &(struct outcome){.status = write->status});
    }
    queue_release(&model->queue, write->job);
    if (model->dead) {
        pass_time(model, 2 * timeout_us);
        queue_set_online(&model->queue, false);
    }
}

/* A stop that has been sent may wait to be read back, but no other while the machine runs. */
static void check_stop_is_not_waiting(const struct model *model, struct step step) {
    bool stop_is_settling = false;
    for (const struct write *write = model->queue.writes; write; write = write->next) {
        stop_is_settling |= write->is_stop && write->phase == WRITE_SETTLING;
    }
    require(model, !owes_a_stop(model) || stop_is_settling || step.ready_us <= model->now_us,
            "a stop waits neither for write_gap nor for settle");
}

void model_step(struct model *model, int64_t until_us) {
    struct queue *queue = &model->queue;
    if (!queue->online && !model->dead) {
        queue_set_online(queue, true);
    }
    int64_t wake_us = queue_expire(queue, model->now_us, queue->online ? NULL : "no reply");
    if (queue->online) {
        struct step step = queue_next(queue, model->now_us);
        check_stop_is_not_waiting(model, step);
        if (step.ready_us <= model->now_us) {
            carry_out(model, step.write);
            return;
        }
        wake_us = earlier(wake_us, step.ready_us);
    }
    pass_time(model, earlier(wake_us, until_us) - model->now_us);
}

void model_run(struct model *model, int64_t duration_us) {
    for (int64_t until_us = model->now_us + duration_us; model->now_us < until_us;) {
        model_step(model, until_us);
    }
}

void model_exit(struct model *model, int64_t patience_us) {
    struct queue *queue = &model->queue;
    int64_t deadline_us = model->now_us + patience_us;
    queue_close(queue, "stopping");
    for (struct step step; (step = queue_next_for_stop(queue, model->now_us, deadline_us)).write;) {
        pass_time(model, later(step.ready_us - model->now_us, 0));
        carry_out(model, step.write);
    }
    queue_end_writes(queue, "stopping");
}

void model_reload(struct model *model) {
    struct queue *old = &model->queue;
    struct queue successor = {.settings = old->settings, .online = old->online};
    queue_close(old, "reloaded");
    queue_pass_stops(old, &successor);
    require(model, !old->jobs && !old->writes && old->length == 0, "nothing stays behind");
    successor.history = old->history;
    memcpy(old, &successor, sizeof successor);
}

/* ---- Commands ------------------------------------------------------------------------------- */

static void add_entry(struct command *command, struct request *request, const char *entry) {
    *request = (struct request){.status = NO_RESULT};
    size_t name_length = strcspn(entry, "=");
    while (strncmp(points[request->place].name, entry, name_length) != 0) {
        request->place++;
    }
    request->value = (int)strtol(entry + name_length + 1, NULL, 10);
    struct text value = {0};
    if (request->place == NOTE) { /* Its value is its size. */
        text_printf(&value, "{\"text\":\"%*s\"}", request->value, "");
    } else if (request->place == START) {
        text_append(&value, "PRESS");
    } else {
        text_printf(&value, "%d", request->value);
    }
    command_add(command, points[request->place].name, value.chars);
    text_free(&value);
}

struct sent_command *model_send(struct model *model, const char *entries, int64_t age_us) {
    require(model, model->command_count < MAX_COMMANDS, "the model has room");
    struct command *command = command_new(COMMAND_SET, "machine");
    struct text id = {0};
    text_printf(&id, "%zu", model->command_count);
    command->id = text_release(&id);
    command->local = model->local;
    command->sent_us = model->now_us - age_us;
    command->deadline_us = model->message_expiry_us ? model->now_us + model->message_expiry_us : 0;

    struct sent_command *sent = &model->commands[model->command_count++];
    sent->expires_us = command->sent_us + model->queue.settings.expiry_us;
    while (*entries) {
        struct request *request = &sent->requests[sent->count++];
        add_entry(command, request, entries);
        request->is_promised_stop = is_stop(request) && model->queue.online && !model->local;
        entries += strcspn(entries, " ");
        entries += strspn(entries, " ");
    }
    queue_submit(&model->queue, job_new(command, &model->sink), model->schema, model->now_us);
    for (const struct request *request = sent->requests; request < sent->requests + sent->count;
         request++) {
        if (request->is_promised_stop && request->status != RESULT_REJECTED) {
            model->last_stop[request->place] = position_of(model, sent, request);
        }
    }
    return sent;
}

/* ---- Beginning and end ---------------------------------------------------------------------- */

static np_status write_nothing(np_device *device, const np_point *point, np_value value) {
    (void)device;
    (void)point;
    (void)value;
    return NP_OK;
}

struct model *model_new(uint64_t seed, struct queue_settings settings) {
    struct model *model = xcalloc(1, sizeof *model);
    model->seed = model->random = seed;
    model->now_us = 1000 * SECOND_US;
    model->exchange_us = 10 * MILLISECOND_US;
    model->queue.settings = settings;
    model->queue.online = true;
    model->sink = (struct sink){.context = model, .publish = take_result};
    model->schema = schema_new();
    for (size_t i = 0; i < PLACES; i++) {
        declaration_add_point(model->schema, &points[i]);
    }
    static const np_codec codec = {.name = "model", .write = write_nothing};
    struct text error = {0};
    assert_true(declaration_finish(model->schema, &codec, &(struct device_settings){0}, &error));
    return model;
}

void model_finish(struct model *model) {
    model->faults = (struct faults){0};
    model->dead = false;
    model_run(model, 3600 * SECOND_US);
    require(model, model->queue.length == 0 && model->queue.size == 0, "the queue empties");
    require(model, !owes_a_stop(model),
            "the machine ends stopped, unless a newer command has started it");
    for (size_t i = 0; i < model->command_count; i++) {
        const struct sent_command *command = &model->commands[i];
        require(model, command->last_reports == 1, "every command is answered");
        for (size_t entry = 0; entry < command->count; entry++) {
            require(model, command->requests[entry].status != NO_RESULT, "every point is answered");
        }
    }
    write_history_free(&model->queue.history);
    schema_release(model->schema);
    text_free(&model->wire);
    free(model);
}
