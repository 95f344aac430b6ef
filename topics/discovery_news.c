/* The entities that tell what has happened to a device: its last alarm, the result of its last
 * command, and why it is offline. Their topics are retained, so Home Assistant also learns of what
 * happened while it was away. */
#include "topics/discovery_entity.h"

#include "core/base/json.h"
#include "core/numbers/decimal.h"

/* A state has at most 255 characters; the attributes have the whole text. */
#define AT_MOST(length) " | string | truncate(" #length ", true, '…', 0)"

/* A write that leaves a value beyond the configured limits raises an event too. */
static bool is_limited(const struct point *point) {
    const np_point *declared = &point->declared;
    return declared->type == NP_NUMBER && point->lock == UNLOCKED &&
           (decimal_to_double((np_decimal){point->min - point->step, declared->decimals}) >=
                declared->min ||
            decimal_to_double((np_decimal){point->max + point->step, declared->decimals}) <=
                declared->max);
}

static bool has_events(const struct discovery *discovery, const struct schema *schema) {
    (void)discovery;
    for (size_t i = 0; i < schema->point_count; i++) {
        if (schema->points[i].declared.type == NP_EVENT || is_limited(&schema->points[i])) {
            return true;
        }
    }
    return false;
}

static bool takes_commands(const struct discovery *discovery, const struct schema *schema) {
    for (size_t i = 0; discovery->commands && i < schema->point_count; i++) {
        if (schema->points[i].lock == UNLOCKED) {
            return true;
        }
    }
    return false;
}

static void describe(const struct entity *entity, const char *name, const char *icon,
                     const char *leaf, const char *expression) {
    json_add_string(entity->json, "name", name);
    json_add_string(entity->json, "icon", icon);
    entity_topic(entity, "state_topic", leaf);
    entity_printf(entity, "value_template", "{{ %s }}", expression);
}

static void describe_last_alarm(const struct entity *entity) {
    describe(entity, "Last alarm", "mdi:alarm-light-outline", "event/last",
             "value_json.text | default(value_json.event_type, true)" AT_MOST(
                 240) " ~ (' (cleared)' if '_cleared' in value_json.event_type else '')");
    entity_attributes(entity, "event/last");
}

static void describe_last_alarm_time(const struct entity *entity) {
    describe(entity, "Last alarm time", NULL, "event/last", "value_json.time");
    json_add_string(entity->json, "device_class", "timestamp");
}

static void describe_last_result(const struct entity *entity) {
    describe(entity, "Last command", "mdi:message-reply-text-outline", "result/last",
             "value_json.status | string ~ ': ' ~ "
             "value_json.error | default(value_json.point, true)" AT_MOST(230));
    entity_attributes(entity, "result/last");
}

static void describe_result_event(const struct entity *entity) {
    describe(entity, "Command result", "mdi:message-reply-text-outline", "result",
             "dict(value_json, event_type=value_json.status) | tojson");
    json_add_string(entity->json, "entity_category", "diagnostic");
    json_add_raw(entity->json, "event_types", "[");
    for (enum result_status status = RESULT_OK; status <= RESULT_UNKNOWN; status++) {
        json_separate(entity->json);
        json_string(entity->json, result_status_name(status));
    }
    text_append(entity->json, "]");
    entity_attributes(entity, "result");
}

static void describe_connection(const struct entity *entity) {
    describe(entity, "Connection", "mdi:serial-port", "availability/reason",
             "value_json.reason | default('Online', true)" AT_MOST(255));
    json_add_string(entity->json, "entity_category", "diagnostic");
}

/* The last alarm is always available, because it may be why the instrument is offline. */
const struct news_entity news_entities[] = {
    {"_last_alarm", "sensor", ALWAYS, has_events, describe_last_alarm},
    {"_last_alarm_time", "sensor", ALWAYS, has_events, describe_last_alarm_time},
    {"_last_result", "sensor", WITH_THE_AGENT, takes_commands, describe_last_result},
    {"_result", "event", WITH_THE_AGENT, takes_commands, describe_result_event},
    {"_connection", "sensor", WITH_THE_AGENT, NULL, describe_connection},
};

const size_t news_entity_count = NP_COUNT(news_entities);
