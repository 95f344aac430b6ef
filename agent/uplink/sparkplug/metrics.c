#include "agent/uplink/sparkplug/metrics.h"

#include "core/base/json.h"
#include "core/base/json_walk.h"
#include "core/numbers/decimal.h"

#include <stdlib.h>
#include <string.h>

static enum datatype type_of(const np_point *point) {
    if (point->type == NP_NUMBER) {
        return TYPE_DOUBLE;
    }
    return point->type == NP_BOOLEAN || point->type == NP_ACTION ? TYPE_BOOLEAN : TYPE_STRING;
}

/* A point that can be neither read nor written is not born. */
static bool has_metric(const struct point *point) {
    return (point->declared.flags & NP_READ) || point->declared.type == NP_EVENT ||
           point->lock == UNLOCKED;
}

/* ---- Values --------------------------------------------------------------------------------- */

/* False, leaving the metric null, if the value is of another type. */
static bool set_value(struct payload *payload, Spb__Metric *metric, struct span json) {
    if (span_is_null(json)) {
        return true;
    }
    if (metric->datatype == TYPE_DOUBLE && span_is_number(json)) {
        metric_set_double(metric, strtod(json.start, NULL));
    } else if (metric->datatype == TYPE_BOOLEAN && span_is_boolean(json)) {
        metric_set_boolean(metric, span_is_true(json));
    } else if (metric->datatype == TYPE_STRING && json.start[0] == '"') {
        char *string = span_string(json);
        metric_set_string(payload, metric, string ? string : "");
        free(string);
    }
    return !metric->has_is_null;
}

static void set_json(struct payload *payload, Spb__Metric *metric,
                     const struct dated_report *dated) {
    struct text json = {0};
    report_to_json(&dated->report, dated->unix_ms, NULL, &json);
    metric_set_string(payload, metric, json.chars);
    text_free(&json);
}

/* The name of the metric that holds a result, an event or a document; NULL if none was born. */
static const char *metric_for(const struct schema *schema, const struct report *report) {
    if (report->kind == REPORT_RESULT) {
        return METRIC_RESULT;
    }
    bool is_event = report->kind == REPORT_EVENT;
    char *source = is_event ? span_string(json_member_among(report->members, "point")) : NULL;
    const struct point *point = schema_find(schema, is_event ? source : report->document);
    free(source);
    return point && has_metric(point) && point->declared.type == (is_event ? NP_EVENT : NP_DOCUMENT)
               ? point->declared.name
               : NULL;
}

/* ---- Births and deaths ---------------------------------------------------------------------- */

static Spb__Metric *set_read_only(struct payload *payload, Spb__Metric *metric, bool read_only) {
    property_add_boolean(payload, metric, "readOnly", read_only);
    return metric;
}

static void add_identity(struct payload *payload, const char *key, const char *value,
                         int64_t unix_ms) {
    struct text name = {0};
    text_printf(&name, METRIC_PROPERTIES "%s", key);
    Spb__Metric *metric = payload_add(payload, name.chars, TYPE_STRING, unix_ms);
    metric_set_string(payload, set_read_only(payload, metric, true), value);
    text_free(&name);
}

void metrics_of_node_death(struct payload *payload, uint8_t bdseq, int64_t unix_ms) {
    payload->declares = true;
    metric_set_integer(payload_add(payload, METRIC_BDSEQ, TYPE_INT64, unix_ms), bdseq);
}

void metrics_of_node_birth(struct payload *payload, uint8_t bdseq, int64_t unix_ms) {
    metrics_of_node_death(payload, bdseq, unix_ms);
    metric_set_boolean(payload_add(payload, METRIC_REBIRTH, TYPE_BOOLEAN, unix_ms), false);
    set_read_only(payload, payload_add(payload, METRIC_REPORT, TYPE_STRING, unix_ms), true);
    add_identity(payload, "version", NINEPIN_VERSION, unix_ms);
}

static void add_range(struct payload *payload, Spb__Metric *metric, const struct point *point) {
    const np_point *declared = &point->declared;
    bool writable = declared->flags & NP_WRITE;
    double low =
        writable ? decimal_to_double((np_decimal){point->min, declared->decimals}) : declared->min;
    double high =
        writable ? decimal_to_double((np_decimal){point->max, declared->decimals}) : declared->max;
    if (writable ? low <= high : low < high) {
        property_add_double(payload, metric, "engLow", low);
        property_add_double(payload, metric, "engHigh", high);
    }
}

static void add_properties(struct payload *payload, Spb__Metric *metric,
                           const struct point *point) {
    const np_point *declared = &point->declared;
    set_read_only(payload, metric, point->lock != UNLOCKED);
    property_add_string(payload, metric, "documentation", declared->label);
    property_add_string(payload, metric, "engUnit", declared->unit);
    if (declared->type == NP_NUMBER) {
        add_range(payload, metric, point);
    }
    struct text options = {0};
    for (const char *const *option = declared->options; option && *option; option++) {
        text_printf(&options, "%s%s", options.length > 0 ? "," : "", *option);
    }
    property_add_string(payload, metric, "options", options.chars);
    text_free(&options);
}

/* A String metric that holds the newest of the known reports that belong in it, or null. */
static Spb__Metric *add_newest(struct payload *payload, const struct schema *schema,
                               const char *name, const struct dated_report *known, size_t count) {
    for (size_t i = 1; i < count; i++) {
        const char *place = metric_for(schema, &known[i].report);
        if (place && strcmp(place, name) == 0) {
            Spb__Metric *metric = payload_add(payload, name, TYPE_STRING, known[i].unix_ms);
            set_json(payload, metric, &known[i]);
            return metric;
        }
    }
    return payload_add(payload, name, TYPE_STRING, known->unix_ms);
}

void metrics_of_device_birth(struct payload *payload, const struct schema *schema,
                             const struct dated_report *known, size_t count) {
    payload->declares = true;
    int64_t unix_ms = known->unix_ms;
    struct json_walk values = json_walk_members(known->report.members);
    for (size_t i = 0; i < schema->point_count; i++) {
        const np_point *point = &schema->points[i].declared;
        if (!has_metric(&schema->points[i])) {
            continue;
        }
        Spb__Metric *metric = point->type == NP_EVENT
                                  ? add_newest(payload, schema, point->name, known, count)
                                  : payload_add(payload, point->name, type_of(point), unix_ms);
        if (point_is_in_state(point)) {
            set_value(payload, metric, json_seek(&values, point->name));
        } else if (point->type == NP_ACTION) {
            metric_set_boolean(metric, false);
        }
        add_properties(payload, metric, &schema->points[i]);
    }
    set_read_only(payload, add_newest(payload, schema, METRIC_RESULT, known, count), true);
    set_read_only(payload, payload_add(payload, METRIC_REPORT, TYPE_STRING, unix_ms), true);
    set_read_only(payload, payload_add(payload, METRIC_GET, TYPE_STRING, unix_ms), false);
    for (size_t i = 0; i < schema->identity_count; i++) {
        add_identity(payload, schema->identity[i].key, schema->identity[i].text, unix_ms);
    }
}

/* ---- Data ----------------------------------------------------------------------------------- */

static bool is_same(struct span a, struct span b) {
    return a.length == b.length && memcmp(a.start, b.start, a.length) == 0;
}

/* False if a value has no metric: a stored reading may be from before the points have changed. */
static bool add_values(struct payload *payload, const struct schema *schema,
                       const struct dated_report *reading, const char *before) {
    bool complete = true;
    struct json_walk values = json_walk_members(reading->report.members);
    struct json_walk earlier_values = json_walk_members(before);
    for (struct span key, value; json_next(&values, &key, &value);) {
        char *name = span_string(key);
        const struct point *point = schema_find(schema, name);
        if (!point || !point_is_in_state(&point->declared)) {
            complete &= span_is_null(value);
        } else if (!is_same(value, json_seek(&earlier_values, name))) {
            complete &= set_value(
                payload, payload_add(payload, name, type_of(&point->declared), reading->unix_ms),
                value);
        }
        free(name);
    }
    return complete;
}

static void add_whole_report(struct payload *payload, const struct dated_report *dated) {
    static const char *const kinds[] = {[REPORT_READING] = "reading",
                                        [REPORT_EVENT] = "event",
                                        [REPORT_RESULT] = "result",
                                        [REPORT_DOCUMENT] = "document"};
    struct text json = {0};
    text_append(&json, "{");
    json_add_string(&json, "device", dated->report.device);
    json_add_string(&json, "name", dated->report.document);
    json_key(&json, kinds[dated->report.kind]);
    report_to_json(&dated->report, dated->unix_ms, NULL, &json);
    text_append(&json, "}");
    metric_set_string(payload, payload_add(payload, METRIC_REPORT, TYPE_STRING, dated->unix_ms),
                      json.chars);
    text_free(&json);
}

void metrics_of_report(struct payload *payload, const struct schema *schema,
                       const struct dated_report *dated, const char *before) {
    bool is_reading = dated->report.kind == REPORT_READING;
    const char *name = schema && !is_reading ? metric_for(schema, &dated->report) : NULL;
    if (name) {
        set_json(payload, payload_add(payload, name, TYPE_STRING, dated->unix_ms), dated);
    } else if (!schema || !is_reading || !add_values(payload, schema, dated, before)) {
        add_whole_report(payload, dated);
    }
}
