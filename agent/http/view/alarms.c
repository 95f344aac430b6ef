#include "agent/http/view/alarms.h"

#include "agent/http/view/wording.h"
#include "agent/system/clock.h"
#include "core/base/json_walk.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const int64_t shown_for_us = SECOND_US * 3600 * 24;

static bool clears(const char *type, const char *raised_type) {
    size_t length = strlen(raised_type);
    return strncmp(type, raised_type, length) == 0 && strcmp(type + length, "_cleared") == 0;
}

/* Whether the point has a type that clears `type`, or, the other way round, one that `type`
 * clears. */
static bool has_counterpart(const np_point *point, const char *type, bool that_clears) {
    for (const char *const *other = point->options; other && *other; other++) {
        if (that_clears ? clears(*other, type) : clears(type, *other)) {
            return true;
        }
    }
    return false;
}

static struct alarm describe(const np_point *point, const char *type, const char *members) {
    struct text sentence = {0};
    const char *label = option_label(point, type);
    for (const char *c = label; *c; c++) {
        text_printf(&sentence, "%c",
                    *c == '_'    ? ' '
                    : c == label ? toupper((unsigned char)*c)
                                 : *c);
    }
    char *text = span_string(json_member_among(members, "text"));
    struct span code = json_member_among(members, "code");
    if (text) {
        text_printf(&sentence, ": %s", text);
    }
    free(text);
    if (span_is_number(code)) {
        text_printf(&sentence, " (code %.*s)", (int)code.length, code.start);
    }
    struct alarm alarm = {0};
    copy_whole_characters(alarm.type, sizeof alarm.type, type);
    copy_whole_characters(alarm.sentence, sizeof alarm.sentence, text_string(&sentence));
    text_free(&sentence);
    return alarm;
}

static bool is_superseded(const struct alarm *old, const struct alarm *new) {
    if (old->expires_us == NEVER) {
        return strcmp(new->type, old->type) == 0 || clears(new->type, old->type);
    }
    return strcmp(new->sentence, old->sentence) == 0;
}

static void take_event(struct alarms *alarms, const np_point *point, const char *type,
                       const char *members, int64_t at_us) {
    struct alarm alarm = describe(point, type, members);
    alarm.raised_us = at_us;
    alarm.expires_us = has_counterpart(point, type, true) ? NEVER : at_us + shown_for_us;
    struct alarms old = *alarms;
    alarms->count = 0;
    if (!has_counterpart(point, type, false)) {
        alarms->list[alarms->count++] = alarm;
    }
    for (size_t i = 0; i < old.count && alarms->count < MAX_ALARMS; i++) {
        if (!is_superseded(&old.list[i], &alarm)) {
            alarms->list[alarms->count++] = old.list[i];
        }
    }
}

void alarms_observe(struct alarms *alarms, const struct schema *schema,
                    const struct report *event) {
    const char *members = event->members;
    char *type = span_string(json_member_among(members, "event_type"));
    char *name = span_string(json_member_among(members, "point"));
    const struct point *point = schema_find(schema, name);
    /* An event with a `flag` only tells that this switch has changed, and the page shows that. */
    if (type && !json_member_among(members, "flag").start) {
        take_event(alarms, point ? &point->declared : &(np_point){0}, type, members,
                   event->monotonic_us);
    }
    free(type);
    free(name);
}

void alarms_follow_reading(struct alarms *alarms, const char *members) {
    if (alarms->count == 0) {
        alarms->problem_was_on = false;
        return;
    }
    struct span problem = json_member_among(members, "problem");
    if (span_is_null(problem)) {
        return;
    }
    if (alarms->problem_was_on && !span_is_true(problem)) {
        alarms_expire(alarms, NEVER - 1); /* All that do not wait for a `_cleared`. */
    }
    alarms->problem_was_on = span_is_true(problem);
}

void alarms_expire(struct alarms *alarms, int64_t now_us) {
    size_t kept = 0;
    for (size_t i = 0; i < alarms->count; i++) {
        if (now_us < alarms->list[i].expires_us) {
            alarms->list[kept++] = alarms->list[i];
        }
    }
    alarms->count = kept;
}
