#include "agent/http/view/card.h"

#include "agent/http/view/chart.h"
#include "agent/http/view/html.h"
#include "agent/http/view/reading.h"
#include "agent/http/view/trouble.h"
#include "agent/http/view/wording.h"
#include "agent/system/clock.h"

#include <stdlib.h>
#include <string.h>

static void append_value(struct text *html, const np_point *point, struct span value) {
    if (!value.start) {
        text_append(html, "<span class=\"unknown\" title=\"unknown\">–</span>");
    } else if (span_is_number(value) && (point->flags & NP_OFF_AT_MAX) &&
               strtod(value.start, NULL) >= point->max) {
        text_append(html, "none");
    } else if (span_is_number(value)) {
        text_append_bytes(html, value.start, value.length);
        if (point->unit) {
            text_append(html, " ");
            html_element(html, "small", NULL, point->unit);
        }
    } else if (value.start[0] == '"') {
        char *string = span_string(value);
        html_text(html, option_label(point, string));
        free(string);
    } else if (point_is_problem(point)) {
        text_append(html, span_is_true(value) ? "yes" : "no");
    } else {
        text_append(html, span_is_true(value) ? "on" : "off");
    }
}

static const struct series *series_of(const struct device_status *status, const np_point *point) {
    for (size_t i = 0; i < status->plot_count; i++) {
        if (strcmp(status->plots[i].point, point->name) == 0) {
            return &status->plots[i].series;
        }
    }
    return NULL;
}

static struct time_axis axis_of(const struct device_status *status) {
    struct time_axis axis = {NEVER, monotonic_us(), status->interval_us};
    for (size_t i = 0; i < status->plot_count; i++) {
        axis.from_us = earlier(axis.from_us, status->plots[i].series.start_us);
    }
    axis.from_us = later(axis.from_us, axis.to_us - SERIES_SPAN_US);
    return axis;
}

/* A point with a history is a tile; the other main points follow, and the rest is folded away. */
enum rank { RANK_TILE, RANK_MAIN, RANK_REST };

static enum rank rank_of(const struct device_status *status, const np_point *point) {
    if (!point_is_featured(status->schema, point)) {
        return RANK_REST;
    }
    return series_of(status, point) ? RANK_TILE : RANK_MAIN;
}

/* NULL if there is no such point, or if the card shows it by itself. */
static const np_point *folded_point(const struct device_status *status, const char *name) {
    const struct point *point = name ? schema_find(status->schema, name) : NULL;
    return point && rank_of(status, &point->declared) == RANK_REST ? &point->declared : NULL;
}

static struct span value_of(const struct device_status *status, const np_point *point) {
    struct json_walk reading = json_walk_members(status->reading);
    return point ? reading_next(&reading, point) : (struct span){0};
}

/* Beside a thermostat's temperature: what it aims at, and what it is doing. */
static void append_target(struct text *html, const struct device_status *status,
                          const np_thermostat *thermostat) {
    const np_point *setpoint = folded_point(status, thermostat->setpoint);
    if (!setpoint || !status->reading) {
        return;
    }
    text_append(html, "Target ");
    append_value(html, setpoint, value_of(status, setpoint));
    struct span power = value_of(status, folded_point(status, thermostat->power));
    if (power.start && !span_is_true(power)) {
        text_append(html, " <b>off</b>");
    } else if (span_is_true(value_of(status, folded_point(status, thermostat->heating)))) {
        text_append(html, " <b>heating</b>");
    }
}

static void append_point(struct text *html, const struct device_status *status,
                         const np_point *point, struct span value) {
    text_printf(html, "<div data-point=\"%s\"><dt title=\"%s\">", point->name, point->name);
    html_text(html, point->label);
    text_append(html, "</dt><dd class=\"value\">");
    append_value(html, point, value);
    text_append(html, "</dd>");
    const struct series *series = series_of(status, point);
    const np_thermostat *thermostat = thermostat_measured_by(status->schema, point);
    if (thermostat) {
        text_append(html, "<dd class=\"target\">");
        append_target(html, status, thermostat);
        text_append(html, "</dd>");
    }
    if (series) {
        text_append(html, "<dd class=\"history\">");
        chart_render(series, axis_of(status), point->decimals, html);
        text_append(html, "</dd>");
    }
    text_append(html, "</div>");
}

static void append_points(struct text *html, const struct device_status *status, enum rank rank) {
    static const char *const styles[] = {"tiles", "rows main", "rows"};
    struct json_walk reading = json_walk_members(status->reading);
    text_printf(html, "<dl class=\"%s\">", styles[rank]);
    for (size_t i = 0; i < status->schema->point_count; i++) {
        const np_point *point = &status->schema->points[i].declared;
        if (point_is_in_state(point) && rank_of(status, point) == rank &&
            (status->reading || rank == RANK_TILE)) {
            append_point(html, status, point, reading_next(&reading, point));
        }
    }
    text_append(html, "</dl>");
}

static void append_span(struct text *html, const struct device_status *status) {
    if (status->plot_count > 0) {
        struct time_axis axis = axis_of(status);
        text_append(html, "<p class=\"span\">Plots: the last ");
        html_duration(html, (axis.to_us - axis.from_us) / SECOND_US);
        text_append(html, "</p>");
    }
}

static void append_row(struct text *html, const char *term, const char *text) {
    text_append(html, "<div>");
    html_element(html, "dt", NULL, term);
    html_element(html, "dd", NULL, text);
    text_append(html, "</div>");
}

static void append_details(struct text *html, const struct device_status *status) {
    const struct schema *schema = status->schema;
    text_printf(html, "<details id=\"more-%s\"><summary>Details</summary>", status->name);
    append_points(html, status, RANK_REST);
    text_append(html, "<dl class=\"rows\">");
    for (size_t i = 0; i < schema->identity_count; i++) {
        append_row(html, schema->identity[i].key, schema->identity[i].text);
    }
    append_row(html, "port", status->port);
    text_append(html, "</dl></details>");
}

static void append_header(struct text *html, const struct device_status *status, struct span health,
                          enum trouble trouble) {
    text_append(html, "<header><div>");
    html_element(html, "h3", NULL, status->schema->label);
    text_printf(html, "<p>%s · %s", status->name, status->schema->codec);
    if (status->address != NP_NO_ADDRESS) {
        text_printf(html, " · address %d", status->address);
    }
    text_printf(html, "%s</p></div>", status->schema->read_only ? " · read-only" : "");
    if (span_is_true(json_member(health, "online"))) {
        bool alarm = trouble == TROUBLE_ALARM;
        html_badge(html, alarm ? TONE_BAD : TONE_GOOD, alarm ? "alarm" : "online");
    } else {
        bool tried = !span_is_null(json_member(health, "fault"));
        html_badge(html, tried ? TONE_BAD : TONE_QUIET, tried ? "offline" : "starting");
    }
    text_append(html, "</header>");
}

static void append_figures(struct text *html, const struct device_status *status,
                           struct span health) {
    text_append(html, "<dl class=\"figures\">");
    if (status->readings > 0) {
        text_append(html, "<div><dt>Read</dt><dd>");
        html_duration(html, (monotonic_us() - status->read_at_us) / SECOND_US);
        text_append(html, " ago</dd></div>");
    }
    html_figure(html, "Reply", json_member(health, "reply_ms"), " ms");
    html_figure(html, "Exchanges", json_member(health, "exchanges"), "");
    html_figure(html, "Timeouts", json_member(health, "timeouts"), "");
    html_figure(html, "Bad frames", json_member(health, "bad_frames"), "");
    text_append(html, "</dl>");
}

/* The names of devices, codecs and points have been validated, and need no escaping. */
void card_render(const struct device_status *status, struct span health, struct text *html) {
    struct text words = {0};
    enum trouble trouble = trouble_render(status, health, &words);
    text_printf(html, "<article class=\"card%s\" id=\"device-%s\">",
                trouble == TROUBLE_NONE ? "" : " troubled", status->name);
    append_header(html, status, health, trouble);
    if (words.length > 0) {
        text_printf(html, "<p class=\"fault\">%s</p>", words.chars);
    }
    text_free(&words);
    append_points(html, status, RANK_TILE);
    append_span(html, status);
    append_points(html, status, RANK_MAIN);
    append_details(html, status);
    append_figures(html, status, health);
    text_append(html, "</article>\n");
}
