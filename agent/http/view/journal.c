#include "agent/http/view/journal.h"

#include "agent/http/view/wording.h"
#include "core/base/json_walk.h"
#include "core/base/words.h"

#include <stdlib.h>

static void append_value(struct text *text, const char *before, struct span value) {
    char *string = span_string(value);
    if (string) {
        text_printf(text, "%s%s", before, string);
    } else if (value.start && (value.start[0] == '{' || value.start[0] == '[')) {
        text_printf(text, "%s…", before);
    } else if (!span_is_null(value)) {
        text_printf(text, "%s%.*s", before, (int)value.length, value.start);
    }
    free(string);
}

static void describe_event(const char *members, struct text *headline, struct text *details) {
    static const char *const not_listed[] = {"event_type", "point", "text"};
    append_value(headline, "", json_member_among(members, "event_type"));
    text_append(headline, headline->length > 0 ? "" : "event");
    append_value(details, "", json_member_among(members, "text"));
    struct json_walk walk = json_walk_members(members);
    for (struct span quoted, value; json_next(&walk, &quoted, &value);) {
        char *key = span_string(quoted);
        if (key && !words_include(not_listed, NP_COUNT(not_listed), key) && !span_is_null(value)) {
            text_printf(details, "%s%s", details->length > 0 ? " · " : "", key);
            append_value(details, " ", value);
        }
        free(key);
    }
}

static void describe_result(const char *members, struct text *details) {
    append_value(details, "", json_member_among(members, "point"));
    append_value(details, " = ", json_member_among(members, "requested"));
    append_value(details, details->length > 0 ? ": " : "", json_member_among(members, "error"));
}

struct journal_entry journal_describe(const struct report *report) {
    struct journal_entry entry = {.monotonic_us = report->monotonic_us};
    struct text headline = {0};
    struct text details = {0};
    if (report->kind == REPORT_EVENT) {
        entry.tone = TONE_NOTICE;
        describe_event(report->members, &headline, &details);
    } else if (report->kind == REPORT_RESULT) {
        entry.tone = result_is_success(report->status) ? TONE_GOOD : TONE_BAD;
        text_append(&headline, result_status_name(report->status));
        describe_result(report->members, &details);
    } else {
        entry.tone = report->online ? TONE_GOOD : TONE_BAD;
        text_append(&headline, report->online ? "online" : "offline");
        text_append(&details, report->reason ? report->reason : "");
    }
    copy_whole_characters(entry.device, sizeof entry.device, report->device);
    copy_whole_characters(entry.headline, sizeof entry.headline, text_string(&headline));
    copy_whole_characters(entry.details, sizeof entry.details, text_string(&details));
    text_free(&headline);
    text_free(&details);
    return entry;
}

void journal_add(struct journal *journal, const struct journal_entry *entry) {
    journal->entries[journal->total++ % JOURNAL_LENGTH] = *entry;
}

const struct journal_entry *journal_at(const struct journal *journal, size_t age) {
    return age < JOURNAL_LENGTH && age < journal->total
               ? &journal->entries[(journal->total - 1 - age) % JOURNAL_LENGTH]
               : NULL;
}
