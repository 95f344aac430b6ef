#include "agent/bus/write.h"

#include "agent/bus/poll.h"
#include "agent/bus/reading.h"
#include "agent/bus/value.h"
#include "agent/bus/verdict.h"
#include "agent/instrument/declaration.h"
#include "agent/system/clock.h"
#include "agent/system/log.h"
#include "core/base/json.h"

/* ---- Checking ------------------------------------------------------------------------------- */

static bool check_entry(struct device *device, const struct job *job, size_t index,
                        struct text *error) {
    struct instrument *instrument = device->instrument;
    struct text storage = {0};
    np_value value;
    const struct point *point =
        job_parse_entry(job, index, device->values.schema, &value, &storage, error);
    np_status status = point ? NP_OK : NP_INVALID;
    if (point && point->declared.type == NP_DOCUMENT && instrument->codec->check_document) {
        struct call call;
        call_begin(&call, instrument, NULL);
        status =
            instrument->codec->check_document(&instrument->device, &point->declared, value.text);
        text_append(error, call_error(&call, status));
        call_end(&call, instrument);
    }
    text_free(&storage);
    return status == NP_OK;
}

/* Checks all that is left of a running job against the instrument as it is now. */
static void check(struct device *device, struct job *job) {
    struct text error = {0};
    for (size_t i = 0; i < job->command->entry_count; i++) {
        if (!job_is_answered(job, i) && !check_entry(device, job, i, &error)) {
            pthread_mutex_lock(&device->lock);
            queue_reject(&device->queue, job, i, error.chars);
            pthread_mutex_unlock(&device->lock);
        }
    }
    text_free(&error);
}

void write_check_arrivals(struct device *device) {
    pthread_mutex_lock(&device->lock);
    for (struct job *job; (job = queue_take_unchecked(&device->queue));) {
        pthread_mutex_unlock(&device->lock);
        check(device, job);
        pthread_mutex_lock(&device->lock);
        queue_release(&device->queue, job);
    }
    pthread_mutex_unlock(&device->lock);
}

/* ---- Reading the point ---------------------------------------------------------------------- */

/* A read may replace the device's schema, so these look the point up each time. */
static np_value held_value(const struct device *device, const struct write *write) {
    const struct point *point = schema_find(device->values.schema, write->point->name);
    return point ? values_get(&device->values, point) : NULL_VALUE;
}

static const struct group *group_of(const struct device *device, const struct write *write) {
    const struct point *point = schema_find(device->values.schema, write->point->name);
    return point && point_is_in_state(&point->declared)
               ? values_group(&device->values, point->declared.group)
               : NULL;
}

/* A reply that is coarser than the request may have been rounded or cut. */
static bool shows_request(const struct write *write, np_value held) {
    return value_equal(held, write->value) ||
           value_distance(held, write->value) < write->point->read_step;
}

static enum shown what_is_shown(const struct device *device, const struct write *write) {
    np_value held = held_value(device, write);
    if (held.kind == NP_IS_NULL) {
        return SHOWN_NULL;
    }
    if (shows_request(write, held)) {
        return SHOWN_REQUESTED;
    }
    np_value before = write->value_before;
    return before.kind == NP_IS_NULL || value_equal(held, before) ? SHOWN_OLD : SHOWN_NEW;
}

static bool is_beyond_limits(const struct device *device, const struct write *write) {
    struct limit limit = declaration_limit(&device->instrument->settings, write->point);
    double held = value_to_double(held_value(device, write));
    return held < limit.min || held > limit.max;
}

static enum action read_point(struct device *device, struct write *write, enum action action) {
    const struct group *group = group_of(device, write);
    struct text error = {0};
    struct attempt_result read = {.status = NP_INVALID, .started_us = monotonic_us()};
    device->finishing_write = action == ACTION_READ_BACK;
    if (group) {
        read.status = device_read(device, group->id, &error);
    }
    device->finishing_write = false;
    read.error = group ? text_string(&error) : "the instrument no longer has the point";
    read.ended_us = monotonic_us();
    read.shown = what_is_shown(device, write);
    read.beyond_limits = is_beyond_limits(device, write);

    pthread_mutex_lock(&device->lock);
    enum action next = verdict_after_read(&device->queue, write, &read);
    pthread_mutex_unlock(&device->lock);
    text_free(&error);
    return next;
}

/* ---- Writing it ----------------------------------------------------------------------------- */

/* An older value may since have been changed at the instrument's panel. */
static void note_value_before(const struct device *device, struct write *write) {
    const struct group *group = group_of(device, write);
    bool is_recent =
        group && group->answered_us + device->instrument->settings.settle_us > monotonic_us();
    value_assign(&write->value_before, is_recent ? held_value(device, write) : NULL_VALUE);
}

static enum action send_point(struct device *device, struct write *write) {
    struct instrument *instrument = device->instrument;
    if (!write->is_stop) {
        note_value_before(device, write);
    }
    np_point point = *write->point;
    point.flags |= write->must_send ? NP_ALWAYS_WRITE : 0;
    struct call call;
    device_begin_call(device, &call);
    call.conversation.writing = true;
    call.conversation.committed = write->is_stop && wire_is_stopping(device->wire);
    struct attempt_result attempt = {.started_us = monotonic_us()};
    attempt.status = instrument->codec->write(&instrument->device, &point, write->value);
    attempt.ended_us = monotonic_us();
    attempt.sent = call.conversation.committed;
    if (attempt.status == NP_INCOMPLETE && !attempt.sent) {
        attempt.status = NP_TIMEOUT; /* The codec cannot know that its first step never left. */
    }
    attempt.error = call_error(&call, attempt.status);
    device_conclude(device, &call, attempt.status);

    pthread_mutex_lock(&device->lock);
    enum action next = verdict_after_write(&device->queue, write, &attempt);
    pthread_mutex_unlock(&device->lock);
    call_end(&call, instrument);
    return next;
}

/* ---- Answering ------------------------------------------------------------------------------ */

static void publish_beyond_limits(struct device *device, const struct write *write,
                                  const struct outcome *outcome) {
    struct text sentence = {0};
    text_printf(&sentence, "%s is %s, beyond its limits, after a write of %s", write->point->label,
                outcome->value, outcome->requested);
    log_error("%s: %s", device_name(device), sentence.chars);
    struct text members = {0};
    json_add_string(&members, "event_type", "beyond_limits");
    json_add_string(&members, "point", write->point->name);
    json_add_string(&members, "text", sentence.chars);
    json_add_raw(&members, "requested", outcome->requested);
    json_add_raw(&members, "value", outcome->value);
    device_publish(device, (struct report){.kind = REPORT_EVENT, .members = members.chars});
    text_free(&members);
    text_free(&sentence);
}

static void answer(struct device *device, struct write *write, bool read_back) {
    const np_point *point = write->point;
    bool plain = point->type <= NP_TEXT;
    struct text requested = {0};
    struct text value = {0};
    if (plain) {
        value_to_json(point, write->value, &requested);
    } else {
        text_append(&requested, point->type == NP_ACTION ? "\"PRESS\"" : "null");
    }
    if (read_back) {
        const struct point *current = schema_find(device->values.schema, point->name);
        value_to_json(&current->declared, held_value(device, write), &value);
        reading_publish_written(device);
    } else if (plain && write->status == RESULT_UNCHANGED) {
        value_to_json(point, write->value, &value);
    }
    const char *error = result_is_success(write->status) ? NULL : text_string(&write->error);
    log_at(error ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "%s: set %s%s%s: %s%s%s",
           device_name(device), point->name, plain ? " to " : "", plain ? requested.chars : "",
           result_status_name(write->status), error ? ": " : "", error ? error : "");
    struct outcome outcome = {write->status, requested.chars, value.chars, error};
    if (write->left_beyond_limits) {
        publish_beyond_limits(device, write, &outcome);
    }
    pthread_mutex_lock(&device->lock);
    queue_answer(&device->queue, write, &outcome);
    pthread_mutex_unlock(&device->lock);
    text_free(&requested);
    text_free(&value);
}

/* ---- One step ------------------------------------------------------------------------------- */

struct step write_peek(struct device *device, int64_t now_us) {
    if (device->queue.length == 0) {
        return NO_STEP;
    }
    pthread_mutex_lock(&device->lock);
    struct step step = queue_next(&device->queue, now_us);
    pthread_mutex_unlock(&device->lock);
    return step;
}

struct step write_peek_for_stop(struct device *device, int64_t now_us, int64_t deadline_us) {
    pthread_mutex_lock(&device->lock);
    queue_expire(&device->queue, now_us, device->fault);
    struct step step = queue_next_for_stop(&device->queue, now_us, deadline_us);
    pthread_mutex_unlock(&device->lock);
    return step;
}

/* The write whose turn it is, with its job marked as running; or NULL. */
static struct write *take_next(struct device *device) {
    pthread_mutex_lock(&device->lock);
    int64_t now_us = monotonic_us();
    queue_expire(&device->queue, now_us, device->fault);
    struct step step = queue_next(&device->queue, now_us);
    struct write *write = step.ready_us <= now_us ? step.write : NULL;
    if (write) {
        write->job->running = true;
    }
    pthread_mutex_unlock(&device->lock);
    return write;
}

/* The schema may have changed since the command arrived. */
static bool is_still_valid(struct device *device, struct write *write) {
    check(device, write->job);
    pthread_mutex_lock(&device->lock);
    bool valid = write->phase != WRITE_ENDED;
    if (valid && write->schema != device->values.schema) {
        write_adopt_schema(write, device->values.schema);
    }
    pthread_mutex_unlock(&device->lock);
    return valid;
}

static enum action start(struct device *device, struct write *write) {
    if (write->phase == WRITE_WAITING && !is_still_valid(device, write)) {
        return ACTION_NONE;
    }
    /* A read is spent only where it may well spare the instrument's memory a write. */
    const struct group *group = group_of(device, write);
    bool may_be_there =
        group && (!group->tried || value_equal(held_value(device, write), write->value));
    pthread_mutex_lock(&device->lock);
    enum action action = verdict_start(&device->queue, write, may_be_there);
    pthread_mutex_unlock(&device->lock);
    return action;
}

static void carry_out(struct device *device, struct write *write) {
    enum action last = ACTION_NONE;
    enum action action = start(device, write);
    while (action != ACTION_NONE && action != ACTION_ANSWER) {
        bool redeclared = last == ACTION_COMPARE && write->schema != device->values.schema;
        if (redeclared && !is_still_valid(device, write)) {
            return;
        }
        last = action;
        action =
            action == ACTION_WRITE ? send_point(device, write) : read_point(device, write, action);
    }
    if (action == ACTION_ANSWER) {
        const struct group *group = group_of(device, write);
        bool read_back = last == ACTION_READ_BACK && group && group->status == NP_OK;
        bool was_asked = write->status != RESULT_REJECTED && last != ACTION_COMPARE;
        answer(device, write, read_back);
        if (was_asked || write->was_sent) {
            device->owes_reading |= !read_back;
            poll_after_write(device, write->point, read_back);
        }
    }
}

void write_step(struct device *device) {
    struct write *write = take_next(device);
    if (write) {
        carry_out(device, write);
        pthread_mutex_lock(&device->lock);
        queue_release(&device->queue, write->job);
        pthread_mutex_unlock(&device->lock);
    }
}
