#include "agent/uplink/sparkplug/payload.h"

#include "core/base/utf8.h"

#include <stdlib.h>

enum { MAX_PROPERTIES = 8 };

static char *copy(struct payload *payload, const char *string) {
    struct text utf8 = {0};
    utf8_append(&utf8, string);
    char *kept = arena_strdup(&payload->memory, text_string(&utf8));
    text_free(&utf8);
    return kept;
}

/* ---- Metrics -------------------------------------------------------------------------------- */

Spb__Metric *payload_add(struct payload *payload, const char *name, enum datatype type,
                         int64_t unix_ms) {
    Spb__Metric *metric = arena_alloc(&payload->memory, sizeof *metric);
    spb__metric__init(metric);
    metric->name = copy(payload, name);
    metric->has_timestamp = true;
    metric->timestamp = (uint64_t)unix_ms;
    metric->has_datatype = payload->declares;
    metric->datatype = type;
    metric->has_is_historical = metric->is_historical = payload->historical;
    metric->has_is_null = metric->is_null = true;

    payload->metrics = xrealloc(payload->metrics, payload->count + 1, sizeof(Spb__Metric *));
    size_t place = payload->count++;
    for (; place > 0 && payload->metrics[place - 1]->timestamp > metric->timestamp; place--) {
        payload->metrics[place] = payload->metrics[place - 1];
    }
    payload->metrics[place] = metric;
    return metric;
}

void metric_set_integer(Spb__Metric *metric, uint64_t value) {
    metric->has_is_null = false;
    metric->has_long_value = true;
    metric->long_value = value;
}

void metric_set_double(Spb__Metric *metric, double value) {
    metric->has_is_null = false;
    metric->has_double_value = true;
    metric->double_value = value;
}

void metric_set_boolean(Spb__Metric *metric, bool value) {
    metric->has_is_null = false;
    metric->has_boolean_value = true;
    metric->boolean_value = value;
}

void metric_set_string(struct payload *payload, Spb__Metric *metric, const char *value) {
    metric->has_is_null = false;
    metric->string_value = copy(payload, value);
}

/* ---- Properties ----------------------------------------------------------------------------- */

static Spb__Property *add_property(struct payload *payload, Spb__Metric *metric, const char *key,
                                   enum datatype type) {
    Spb__Properties *set = metric->properties;
    if (!set) {
        set = metric->properties = arena_alloc(&payload->memory, sizeof *set);
        spb__properties__init(set);
        set->keys = arena_alloc(&payload->memory, MAX_PROPERTIES * sizeof(char *));
        set->values = arena_alloc(&payload->memory, MAX_PROPERTIES * sizeof(Spb__Property *));
    }
    Spb__Property *property = arena_alloc(&payload->memory, sizeof *property);
    spb__property__init(property);
    property->has_type = true;
    property->type = type;
    if (set->n_keys < MAX_PROPERTIES) {
        set->keys[set->n_keys++] = arena_strdup(&payload->memory, key);
        set->values[set->n_values++] = property;
    }
    return property;
}

void property_add_double(struct payload *payload, Spb__Metric *metric, const char *key,
                         double value) {
    Spb__Property *property = add_property(payload, metric, key, TYPE_DOUBLE);
    property->has_double_value = true;
    property->double_value = value;
}

void property_add_boolean(struct payload *payload, Spb__Metric *metric, const char *key,
                          bool value) {
    Spb__Property *property = add_property(payload, metric, key, TYPE_BOOLEAN);
    property->has_boolean_value = true;
    property->boolean_value = value;
}

void property_add_string(struct payload *payload, Spb__Metric *metric, const char *key,
                         const char *value) {
    if (value) {
        add_property(payload, metric, key, TYPE_STRING)->string_value = copy(payload, value);
    }
}

/* ---- Encoding ------------------------------------------------------------------------------- */

void payload_finish(struct payload *payload, int seq, int64_t unix_ms, struct text *bytes) {
    Spb__Payload message = SPB__PAYLOAD__INIT;
    message.has_timestamp = message.has_seq = seq != NO_SEQ;
    message.timestamp = (uint64_t)unix_ms;
    message.seq = (uint64_t)seq;
    message.metrics = payload->metrics;
    message.n_metrics = payload->count;
    uint8_t *packed = arena_alloc(&payload->memory, spb__payload__get_packed_size(&message));
    text_append_bytes(bytes, packed, spb__payload__pack(&message, packed));
    free(payload->metrics);
    arena_free(&payload->memory);
    *payload = (struct payload){0};
}
