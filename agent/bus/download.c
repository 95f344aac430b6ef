#include "agent/bus/download.h"

#include "agent/bus/value.h"
#include "agent/system/clock.h"
#include "core/base/json.h"

#include <string.h>

/* With its last record a page stays below 64 KiB, above which ThingsBoard hangs up. */
enum { PAGE_SIZE = 28 * 1024, MAX_RECORD_SIZE = 32 * 1024, STEP_TRIES = 3 };

static const struct command_entry *request_of(const struct download *download) {
    return &download->job->command->entries[0];
}

static void publish(struct device *device, const char *members, const char *records, bool last) {
    device_publish(device, (struct report){.kind = REPORT_DOCUMENT,
                                           .document = request_of(device->download)->point,
                                           .members = members,
                                           .records = records,
                                           .route = &device->download->job->command->route,
                                           .last = last});
}

static void publish_page(struct device *device, bool last) {
    struct download *download = device->download;
    struct text page = {0};
    json_add_integer(&page, "page", ++download->pages);
    json_add_boolean(&page, "last", last);
    json_add_raw(&page, "records", "[");
    size_t records_start = page.length;
    text_printf(&page, "%s]", text_string(&download->records));
    publish(device, page.chars, page.chars + records_start, last);
    text_free(&page);
    text_clear(&download->records);
}

static void take_document(void *context, const char *json) {
    struct download *download = ((struct device *)context)->download;
    text_clear(&download->whole);
    download->is_whole = true;
    download->malformed |= !json_members(json, &download->whole);
}

static void take_record(void *context, const char *json) {
    struct device *device = context;
    struct download *download = device->download;
    if (download->records.length >= PAGE_SIZE) {
        publish_page(device, false);
    }
    json_separate(&download->records);
    text_append(&download->records, "{");
    download->malformed |=
        strlen(json) > MAX_RECORD_SIZE || !json_members(json, &download->records);
    text_append(&download->records, "}");
}

static void pass_progress(void *context, size_t done, size_t total) {
    const struct sink *sink = ((struct device *)context)->sink;
    if (sink->progress) {
        sink->progress(sink->context, done, total);
    }
}

int64_t download_ready_at(struct device *device) {
    bool may_begin = !device->download && device->queue.length > 0;
    struct job *job = may_begin ? device_take_read(device, COMMAND_GET_DOCUMENT) : NULL;
    if (job) {
        device->download = xcalloc(1, sizeof *device->download);
        *device->download = (struct download){.job = job, .ready_us = monotonic_us()};
    }
    return device->download ? device->download->ready_us : NEVER;
}

static np_status ask_codec(struct device *device, struct call *call) {
    const struct download *download = device->download;
    struct instrument *instrument = device->instrument;
    const struct point *point = schema_find(instrument->schema, request_of(download)->point);
    if (!point || point->declared.type != NP_DOCUMENT || !(point->declared.flags & NP_READ)) {
        text_append(&call->error, "no such document; the device's `meta` lists them");
        return NP_INVALID;
    }
    /* A button that asks for a document sends some word or other, which is no query. */
    const char *query = request_of(download)->value;
    query += strspn(query, " \t\r\n");
    return instrument->codec->read_document(&instrument->device, &point->declared,
                                            *query && strcmp(query, "PRESS") != 0 ? query : NULL,
                                            download->step);
}

static void finish(struct device *device, np_status status, const char *error) {
    struct download *download = device->download;
    if (status == NP_OK && !download->malformed) {
        if (download->is_whole) {
            publish(device, text_string(&download->whole), NULL, true);
        } else {
            publish_page(device, true);
        }
        device_finish_read(device, download->job, NULL);
    } else {
        struct outcome failure = {.status = RESULT_UNKNOWN, .error = error};
        if (status == NP_OK) {
            failure.error = "the codec's document is not a JSON object";
        } else if (status == NP_INVALID) {
            failure.status = RESULT_REJECTED;
        } else if (status == NP_REFUSED || status == NP_BUSY) {
            failure.status = RESULT_REFUSED;
        }
        device_finish_read(device, download->job, &failure);
    }
    device_forget_download(device);
}

static bool may_try_again(struct device *device, np_status status) {
    if (status == NP_BUSY) {
        return device_may_ask_again(device);
    }
    return status == NP_ABORTED ||
           (np_is_unanswered(status) && ++device->download->failures < STEP_TRIES);
}

void download_step(struct device *device) {
    static const struct call_listener listener = {
        .document = take_document, .record = take_record, .progress = pass_progress};
    struct download *download = device->download;
    struct call call;
    call_begin(&call, device->instrument, device->wire);
    call.listener = &listener;
    call.context = device;
    np_status status = ask_codec(device, &call);
    device_conclude(device, &call, status);
    download->ready_us = monotonic_us();
    if (status == NP_MORE) {
        download->step++;
        download->failures = 0;
    } else if (!may_try_again(device, status)) {
        finish(device, status, call_error(&call, status));
    }
    call_end(&call, device->instrument);
}
