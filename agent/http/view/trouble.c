#include "agent/http/view/trouble.h"

#include "agent/http/view/html.h"
#include "agent/http/view/reading.h"
#include "agent/system/clock.h"
#include "core/base/words.h"

#include <stdlib.h>
#include <string.h>

bool point_is_problem(const np_point *point) {
    static const char *const classes[] = {"problem", "safety", "battery",
                                          "smoke",   "gas",    "carbon_monoxide"};
    return point->type == NP_BOOLEAN && point->device_class &&
           words_include(classes, NP_COUNT(classes), point->device_class);
}

/* The event "fault" says all that the switch "fault" does, and any event more than "problem". */
static bool is_told_by_an_alarm(const struct alarms *alarms, const np_point *point) {
    for (size_t i = 0; i < alarms->count; i++) {
        if (strcmp(point->name, alarms->list[i].type) == 0 || strcmp(point->name, "problem") == 0) {
            return true;
        }
    }
    return false;
}

static size_t append_problems(const struct device_status *status, struct text *html) {
    size_t count = 0;
    struct json_walk reading = json_walk_members(status->reading);
    for (size_t i = 0; i < status->schema->point_count; i++) {
        const np_point *point = &status->schema->points[i].declared;
        if (point_is_problem(point) && span_is_true(reading_next(&reading, point)) &&
            !is_told_by_an_alarm(&status->alarms, point)) {
            text_append(html, count++ == 0 ? "<span>" : " · ");
            html_text(html, point->label);
        }
    }
    text_append(html, count > 0 ? "</span>" : "");
    return count;
}

static void append_alarm(const struct alarm *alarm, struct text *html) {
    text_append(html, "<span>");
    html_text(html, alarm->sentence);
    text_append(html, alarm->expires_us == NEVER ? " <small>for " : " <small>");
    html_duration(html, (monotonic_us() - alarm->raised_us) / SECOND_US);
    text_append(html, alarm->expires_us == NEVER ? "</small></span>" : " ago</small></span>");
}

enum trouble trouble_render(const struct device_status *status, struct span health,
                            struct text *html) {
    char *fault = span_string(json_member(health, "fault"));
    bool offline = fault && !span_is_true(json_member(health, "online"));
    if (fault) {
        text_append(html, offline ? "<span>Offline: " : "<span>");
        html_text(html, fault);
        text_append(html, "</span>");
    }
    free(fault);
    for (size_t i = 0; i < status->alarms.count; i++) {
        append_alarm(&status->alarms.list[i], html);
    }
    if (append_problems(status, html) > 0 || status->alarms.count > 0) {
        return TROUBLE_ALARM;
    }
    return offline ? TROUBLE_OFFLINE : TROUBLE_NONE;
}
