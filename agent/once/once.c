#include "agent/once/once.h"

#include "agent/system/clock.h"
#include "agent/system/signals.h"
#include "agent/system/thread.h"
#include "core/base/json.h"
#include "core/base/json_walk.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The pages of a download become one list of records. */
static void collect_page(struct once_answer *answer, const char *records, bool last) {
    answer->paged = true;
    if (answer->json.length == 0) {
        text_append(&answer->json, "{\"records\":[");
    }
    if (*records != ']') {
        json_separate(&answer->json);
        text_append_bytes(&answer->json, records, strlen(records) - strlen("]"));
    }
    text_append(&answer->json, last ? "]}" : "");
}

static char *error_of(const struct report *result) {
    char *error = span_string(json_member_among(result->members, "error"));
    return error ? error : xstrdup("failed");
}

static void collect_whole(struct once_answer *answer, const struct report *report) {
    text_clear(&answer->json);
    report_to_json(report, unix_ms_at(report->monotonic_us), NULL, &answer->json);
    bool failed = report->kind == REPORT_RESULT && !result_is_success(report->status);
    free(answer->error);
    answer->error = failed ? error_of(report) : NULL;
}

static uint64_t collect(void *context, const struct report *report) {
    struct once *once = context;
    if (!report->route) {
        return 0;
    }
    if (report->records) {
        collect_page(once->answer, report->records, report->last);
    } else {
        collect_whole(once->answer, report);
    }
    if (report->last) {
        waker_wake(once->finished);
    }
    return 0;
}

void once_begin(struct once *once, struct instrument *instrument, struct command *command,
                void (*progress)(void *context, size_t done, size_t total),
                struct once_answer *answer) {
    *once = (struct once){
        .answer = answer,
        .finished = waker_open(),
        .sink = {.context = once, .publish = collect, .progress = progress},
    };
    once->device = device_new(instrument, &once->sink);
    once->bus = bus_new(&once->sink);
    bus_add(once->bus, once->device);
    command->local = true;
    device_submit(once->device, command);
}

enum port_outcome once_run(struct once *once) {
    struct bus *bus = once->bus;
    struct pollfd watched[] = {{once->finished, POLLIN, 0}, {-1, POLLIN, 0}};
    if (poll_until(watched, 1, 0) > 0) {
        return PORT_OPENED; /* Rejected on arrival, so the port is not needed. */
    }
    enum port_outcome outcome = wire_open(&bus->wire, bus_port_name(bus));
    if (outcome != PORT_OPENED) {
        return outcome;
    }
    watched[1].fd = signals_open();
    bus_resume(bus);
    poll_until(watched, NP_COUNT(watched), NEVER);
    bus_stop(bus);
    bus_pause(bus);
    /* The port stays locked while a late reply may come, or the next command would take it. */
    poll_until(&watched[1], 1, peer_free_at(&bus->wire, &once->device->instrument->peer));
    close(watched[1].fd);
    return PORT_OPENED;
}

void once_end(struct once *once) {
    bus_free(once->bus);
    once->answer->schema = schema_retain(once->device->instrument->schema);
    device_free(once->device, "interrupted");
    close(once->finished);
}

void once_answer_free(struct once_answer *answer) {
    text_free(&answer->json);
    free(answer->error);
    schema_release(answer->schema);
}
