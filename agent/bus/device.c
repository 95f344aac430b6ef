#include "agent/bus/device.h"

#include "agent/bus/value.h"
#include "agent/system/clock.h"
#include "agent/system/log.h"
#include "agent/system/thread.h"
#include "core/base/json.h"

#include <stdlib.h>

/* The pauses after "busy" double: 0.1, 0.2, 0.4 and 0.8 s. */
enum { BUSY_RETRIES = 4 };
static const int64_t first_busy_pause_us = 100 * MILLISECOND_US;

struct device *device_new(struct instrument *instrument, const struct sink *sink) {
    const struct device_settings *settings = &instrument->settings;
    struct device *device = xcalloc(1, sizeof *device);
    device->instrument = instrument;
    device->sink = sink;
    pthread_mutex_init(&device->lock, NULL);
    device->queue.settings = (struct queue_settings){.expiry_us = settings->command_expiry_us,
                                                     .write_gap_us = settings->write_gap_us,
                                                     .settle_us = settings->settle_us};
    device->schema = schema_retain(instrument->schema);
    device->waker = -1;
    values_adopt(&device->values, instrument->schema);
    return device;
}

void device_free(struct device *device, const char *reason) {
    device_end_reads(device, reason);
    queue_end_writes(&device->queue, reason);
    write_history_free(&device->queue.history);
    schema_release(device->schema);
    pthread_mutex_destroy(&device->lock);
    values_free(&device->values);
    instrument_free(device->instrument);
    free(device->gets);
    free(device->fault);
    free(device);
}

const char *device_name(const struct device *device) {
    return device->instrument->settings.name;
}

void device_attach(struct device *device, struct wire *wire, int waker) {
    pthread_mutex_lock(&device->lock);
    device->wire = wire;
    device->waker = waker;
    pthread_mutex_unlock(&device->lock);
}

/* ---- Commands ------------------------------------------------------------------------------- */

void device_submit(struct device *device, struct command *command) {
    pthread_mutex_lock(&device->lock);
    queue_submit(&device->queue, job_new(command, device->sink), device->schema, monotonic_us());
    if (device->waker >= 0) {
        waker_wake(device->waker);
    }
    pthread_mutex_unlock(&device->lock);
}

int64_t device_expire(struct device *device, const char *fault) {
    pthread_mutex_lock(&device->lock);
    int64_t next_us = queue_expire(&device->queue, monotonic_us(), fault ? fault : device->fault);
    pthread_mutex_unlock(&device->lock);
    return next_us;
}

void device_close(struct device *device, enum fate fate, const char *reason) {
    pthread_mutex_lock(&device->lock);
    device->fate = fate;
    queue_close(&device->queue, reason);
    pthread_mutex_unlock(&device->lock);
}

void device_abandon(struct device *device, const char *reason) {
    pthread_mutex_lock(&device->lock);
    device->abandoned = true;
    queue_end_writes(&device->queue, reason);
    queue_end_reads(&device->queue, reason);
    pthread_mutex_unlock(&device->lock);
}

struct job *device_take_read(struct device *device, enum command_kind kind) {
    pthread_mutex_lock(&device->lock);
    struct job *job = queue_take_read(&device->queue, kind);
    pthread_mutex_unlock(&device->lock);
    return job;
}

void device_finish_read(struct device *device, struct job *job, const struct outcome *failure) {
    pthread_mutex_lock(&device->lock);
    if (failure) {
        job_answer(job, 0, failure);
    }
    job_complete(job);
    queue_release(&device->queue, job);
    pthread_mutex_unlock(&device->lock);
}

void device_forget_download(struct device *device) {
    if (device->download) {
        text_free(&device->download->whole);
        text_free(&device->download->records);
        free(device->download);
        device->download = NULL;
    }
}

void device_end_reads(struct device *device, const char *reason) {
    pthread_mutex_lock(&device->lock);
    for (size_t i = 0; i < device->get_count; i++) {
        queue_release(&device->queue, device->gets[i]);
    }
    if (device->download) {
        queue_release(&device->queue, device->download->job);
    }
    queue_end_reads(&device->queue, reason);
    pthread_mutex_unlock(&device->lock);
    device->get_count = 0;
    device_forget_download(device);
}

/* ---- Reports -------------------------------------------------------------------------------- */

void device_diagnose(struct device *device, struct text *json) {
    const struct peer *peer = &device->instrument->peer;
    json_add_boolean(json, "online", device->presence == ONLINE);
    pthread_mutex_lock(&device->lock);
    json_add_string(json, "fault", device->fault);
    pthread_mutex_unlock(&device->lock);
    json_add_integer(json, "exchanges", (int64_t)peer->exchanges);
    json_add_integer(json, "timeouts", (int64_t)peer->timeouts);
    json_add_integer(json, "bad_frames", (int64_t)peer->bad_frames);
    json_key(json, "reply_ms");
    int64_t reply_us = peer->reply_us;
    text_printf(json, reply_us ? "%.1f" : "null", (double)reply_us / 1e3);
}

uint64_t device_publish(struct device *device, struct report report) {
    report.device = device_name(device);
    report.monotonic_us = report.monotonic_us ? report.monotonic_us : monotonic_us();
    return device->abandoned ? 0 : device->sink->publish(device->sink->context, &report);
}

void device_set_presence(struct device *device, enum presence presence, const char *fault) {
    pthread_mutex_lock(&device->lock);
    free(device->fault);
    device->fault = xstrdup(fault);
    queue_set_online(&device->queue, presence == ONLINE);
    if (device->presence != presence) {
        device->presence = presence;
        device_publish(device, (struct report){.kind = REPORT_AVAILABILITY,
                                               .online = presence == ONLINE,
                                               .reason = fault});
    }
    pthread_mutex_unlock(&device->lock);
}

static void publish_event(void *context, int id, const char *event_type, const char *details) {
    struct device *device = context;
    const struct point *point = schema_find_id(device->values.schema, id, NULL);
    if (!point || point->declared.type != NP_EVENT) {
        return;
    }
    struct text members = {0};
    json_add_string(&members, "event_type", event_type);
    json_add_string(&members, "point", point->declared.name);
    if (details && !json_members(details, &members)) {
        json_add_string(&members, "details", details);
    }
    bool consumed = point->declared.flags & NP_CONSUMED;
    struct report event = {
        .kind = REPORT_EVENT, .members = members.chars, .irreplaceable = consumed};
    log_info("%s: event {%s}", device_name(device), members.chars);
    uint64_t record_id = device_publish(device, event);
    if (consumed) {
        device->reports.unsafe_id = record_id;
    }
    text_free(&members);
}

void device_begin_call(struct device *device, struct call *call) {
    static const struct call_listener listener = {.event = publish_event};
    call_begin(call, device->instrument, device->wire);
    call->listener = &listener;
    call->context = device;
}

/* ---- The declaration ------------------------------------------------------------------------ */

bool device_redeclare(struct device *device, const struct identity_entry *identity, size_t count,
                      struct text *error) {
    struct instrument *instrument = device->instrument;
    struct schema *schema = instrument_build_schema(instrument, identity, count, error);
    if (!schema) {
        return false;
    }
    values_adopt(&device->values, schema);
    device->owes_reading = true;
    pthread_mutex_lock(&device->lock);
    schema_release(device->schema);
    device->schema = schema_retain(schema);
    pthread_mutex_unlock(&device->lock);
    schema_release(instrument->schema);
    instrument->schema = schema;
    return true;
}

void device_publish_schema(struct device *device) {
    device_publish(device, (struct report){.kind = REPORT_SCHEMA, .schema = device->values.schema});
}

static void follow_redeclaration(struct device *device) {
    const struct schema *schema = device->values.schema;
    struct text error = {0};
    if (!device_redeclare(device, schema->identity, schema->identity_count, &error)) {
        log_error("%s: %s", device_name(device), error.chars);
    } else if (device->presence == ONLINE) {
        device_publish_schema(device);
    }
    text_free(&error);
}

/* ---- Calls ---------------------------------------------------------------------------------- */

void device_conclude(struct device *device, struct call *call, np_status status) {
    if (status == NP_BAD_REPLY) {
        exchange_distrust(device->wire, &device->instrument->peer);
    }
    if (call->redeclare) {
        follow_redeclaration(device);
    }
    if (np_is_unanswered(status)) {
        device->silences++;
    } else if (status != NP_ABORTED && status != NP_INVALID) {
        device->silences = 0;
    }
    device->busy_replies = status == NP_BUSY ? device->busy_replies + 1 : 0;
    device->called_us = monotonic_us();
}

int64_t device_busy_until(const struct device *device) {
    if (device->busy_replies == 0) {
        return 0;
    }
    return device->called_us +
           (first_busy_pause_us << (earlier(device->busy_replies, BUSY_RETRIES) - 1));
}

bool device_may_ask_again(const struct device *device) {
    return device->busy_replies <= BUSY_RETRIES;
}

static void note_result(struct group *group, np_status status) {
    group->tried = true;
    group->tried_us = monotonic_us();
    group->status = status;
    group->failures = np_is_unanswered(status) ? group->failures + 1 : 0;
    group->busy_replies = status == NP_BUSY ? group->busy_replies + 1 : 0;
    group->unconfirmed &= status != NP_OK;
    group->confirm_at_once = false;
    group->answered_us = np_is_unanswered(status) ? group->answered_us : group->tried_us;
}

np_status device_read(struct device *device, int group, struct text *error) {
    struct instrument *instrument = device->instrument;
    struct call call;
    device_begin_call(device, &call);
    /* Broken off as the agent stops, a read that consumes an event would lose it for good. */
    call.conversation.consuming = values_group(&device->values, group)->pace == PACE_CONSUMED;
    call.conversation.committed = device->finishing_write;
    values_group(&device->values, group)->due = NOT_DUE;

    np_status status = instrument->codec->read(&instrument->device, group);
    if (status != NP_ABORTED) {
        note_result(values_group(&device->values, group), status);
    }
    values_forget_group(&device->values, group);
    device_conclude(device, &call, status);
    text_clear(error);
    if (status == NP_OK) {
        values_store(&device->values, call.emitted, call.emitted_count);
    } else {
        text_append(error, call_error(&call, status));
    }
    call_end(&call, instrument);
    return status;
}
