#include "agent/uplink/publisher/retained.h"

#include "core/base/json.h"
#include "core/base/json_walk.h"
#include "topics/native.h"

#include <stdlib.h>
#include <string.h>

_Static_assert((int)RETAINED_COUNT <= DEVICE_MAX_RETAINED, "each topic needs its time");

/* A reading that is this little too early for a broker's limit waits, so that jitter does not turn
 * every other one into history. */
static const int64_t jitter_us = 100 * MILLISECOND_US;

bool render_record(const struct broker *broker, const struct record *record, bool late,
                   struct packet *packet) {
    struct report report = record_report(record);
    struct dispatch dispatch = {
        .report = &report,
        .unix_ms = record_unix_ms(record),
        .run_id = record->origin.run_id ? record->origin.run_id : broker->shared->run_id,
        .late = late,
        .configured = devices_find(&broker->shared->devices, record->device) != NULL,
    };
    return broker->dialect->report(&broker->space, &dispatch, &packet->message);
}

bool render_entry(const struct broker *broker, struct entry *entry, bool late,
                  struct packet *packet) {
    if (render_record(broker, entry->record, late, packet)) {
        packet->entry = entry;
    } else {
        queue_delivered(broker->queue, entry);
    }
    return packet->entry != NULL;
}

static struct published *published_of(const struct retained *retained,
                                      const struct device_entry *device) {
    return &device->published[retained->broker->slot];
}

/* ---- The topics. Each function returns false if there is nothing to say. --------------------- */

static bool render_report(const struct broker *broker, const struct device_entry *device,
                          enum report_kind kind, struct packet *packet) {
    struct report report = {
        .kind = kind, .device = device->name, .schema = device->schema, .online = device->online};
    struct dispatch dispatch = {.report = &report, .configured = true};
    return broker->dialect->report(&broker->space, &dispatch, &packet->message);
}

static bool meta(struct retained *retained, struct device_entry *device, struct packet *packet) {
    return device->answered && render_report(retained->broker, device, REPORT_SCHEMA, packet);
}

static bool availability(struct retained *retained, struct device_entry *device,
                         struct packet *packet) {
    return device->tried && render_report(retained->broker, device, REPORT_AVAILABILITY, packet);
}

static bool state(struct retained *retained, struct device_entry *device, struct packet *packet) {
    const struct record *reading = device->reading;
    struct published *published = published_of(retained, device);
    if (!reading || (reading->id == published->state_id && !published->repeat_state)) {
        return false;
    }
    published->repeat_state = false;
    published->state_id = reading->id;
    struct entry *entry = queue_take_reading(retained->broker->queue, reading);
    return entry ? render_entry(retained->broker, entry, false, packet)
                 : render_record(retained->broker, reading, false, packet);
}

static bool reason(struct retained *retained, struct device_entry *device, struct packet *packet) {
    (void)retained;
    if (device->tried) {
        text_append(&packet->message.payload, "{\"reason\":");
        json_string(&packet->message.payload, device->reason);
        text_append(&packet->message.payload, "}");
    }
    return device->tried;
}

static bool last_event(struct retained *retained, struct device_entry *device,
                       struct packet *packet) {
    const char *run_id = retained->broker->shared->run_id;
    struct text *json = &packet->message.payload;
    if (!device->events[0]) {
        return false;
    }
    record_to_json(device->events[0], run_id, json);
    json->chars[--json->length] = '\0'; /* The object is opened again. */
    json_add_raw(json, "earlier", "[");
    for (size_t age = 1; age < DEVICE_EVENTS && device->events[age]; age++) {
        json_separate(json);
        record_to_json(device->events[age], run_id, json);
    }
    text_append(json, "]}");
    return true;
}

static bool last_result(struct retained *retained, struct device_entry *device,
                        struct packet *packet) {
    if (device->result) {
        record_to_json(device->result, retained->broker->shared->run_id, &packet->message.payload);
    }
    return device->result != NULL;
}

static bool next_point(struct retained *retained, struct packet *packet) {
    if (retained->points_sent == retained->points.length) {
        return false;
    }
    const char *topic = retained->points.chars + retained->points_sent;
    const char *payload = topic + strlen(topic) + 1;
    retained->points_sent += strlen(topic) + strlen(payload) + 2;
    text_append(&packet->message.topic, topic);
    text_append(&packet->message.payload, payload);
    packet->message.retain = true;
    packet->family = "the points' own topics";
    packet->tag = 1U << RETAINED_POINTS;
    return true;
}

/* An unknown value is an empty message, so that the broker keeps no old one. */
static bool points(struct retained *retained, struct device_entry *device, struct packet *packet) {
    if (!retained->broker->settings.point_topics || !device->reading) {
        return false;
    }
    struct text *messages = &retained->points;
    text_clear(messages);
    retained->points_sent = 0;
    struct json_walk walk = json_walk_members(device->reading->members);
    for (struct span key, value; json_next(&walk, &key, &value);) {
        char *point = span_string(key);
        char *word = span_string(value);
        struct span bare = word ? span_of(word) : value;
        native_point_topic(&retained->broker->space, device->name, point, messages);
        text_append_bytes(messages, "", 1);
        text_append_bytes(messages, bare.start, span_is_null(value) ? 0 : bare.length);
        text_append_bytes(messages, "", 1);
        free(point);
        free(word);
    }
    return next_point(retained, packet);
}

static const struct topic {
    const char *leaf;
    enum report_kind follows;
    /* Those before RETAINED_REASON are the dialect's. The others exist only among the native
     * topics, and one with a leaf need only fill in its payload. */
    bool (*render)(struct retained *retained, struct device_entry *device, struct packet *packet);
} topics[RETAINED_COUNT] = {
    [RETAINED_META] = {"meta", REPORT_SCHEMA, meta},
    [RETAINED_AVAILABILITY] = {"availability", REPORT_AVAILABILITY, availability},
    [RETAINED_STATE] = {"state", REPORT_READING, state},
    [RETAINED_REASON] = {"availability/reason", REPORT_AVAILABILITY, reason},
    [RETAINED_LAST_EVENT] = {"event/last", REPORT_EVENT, last_event},
    [RETAINED_LAST_RESULT] = {"result/last", REPORT_RESULT, last_result},
    [RETAINED_POINTS] = {NULL, REPORT_READING, points},
};

const char *retained_leaf(enum retained_topic topic) {
    return topics[topic].leaf;
}

unsigned retained_topics_of(enum report_kind kind) {
    unsigned set = 0;
    for (unsigned topic = 0; topic < RETAINED_COUNT; topic++) {
        set |= (unsigned)(topics[topic].follows == kind) << topic;
    }
    return set & ~(1U << RETAINED_STATE); /* A reading goes through the queue. */
}

/* ---- Choosing ------------------------------------------------------------------------------- */

void retained_mark(struct retained *retained, struct device_entry *device, unsigned set) {
    const struct broker *broker = retained->broker;
    const struct devices *devices = &broker->shared->devices;
    set &= broker->dialect->has_native_topics ? RETAINED_ALL : RETAINED_BEFORE_READINGS;
    set &= broker->settings.point_topics ? RETAINED_ALL : ~(1U << RETAINED_POINTS);
    retained->dirty |= set;
    for (size_t i = 0; i < (device ? 1 : devices->count); i++) {
        published_of(retained, device ? device : &devices->list[i])->dirty |= set;
    }
}

static int64_t gap_us(const struct retained *retained) {
    return retained->broker->dialect->limits.retained_gap_ms * MILLISECOND_US;
}

/* A state that had to be passed over waits twice as long, so that the next live one can take its
 * place. Otherwise the device's rhythm and the broker's would stay out of step. */
static void space_out(const struct retained *retained, struct published *published, unsigned topic,
                      int64_t now_us) {
    published->not_before_us[topic] = now_us + gap_us(retained) * (topic == RETAINED_STATE ? 2 : 1);
}

static bool next_of_device(struct retained *retained, struct device_entry *device, unsigned set,
                           int64_t now_us, struct packet *packet, int64_t *again_us) {
    struct published *published = published_of(retained, device);
    while (published->dirty & set) {
        unsigned topic = (unsigned)__builtin_ctz(published->dirty & set);
        if (published->not_before_us[topic] > now_us) {
            *again_us = earlier(*again_us, published->not_before_us[topic]);
            return false;
        }
        published->dirty &= ~(1U << topic);
        if (topics[topic].render(retained, device, packet)) {
            if (packet->message.topic.length == 0) {
                text_printf(&packet->message.topic, "%s/%s/%s", retained->broker->space.base,
                            device->name, topics[topic].leaf);
                packet->message.retain = true;
                packet->optional = true; /* Permissions may date from before these topics. */
            }
            packet->tag = packet->entry ? 0 : 1U << topic;
            space_out(retained, published, topic, now_us);
            return true;
        }
    }
    return false;
}

bool retained_next(struct retained *retained, unsigned set, int64_t now_us, struct packet *packet,
                   int64_t *again_us) {
    const struct devices *devices = &retained->broker->shared->devices;
    if ((set & 1U << RETAINED_POINTS) && next_point(retained, packet)) {
        return true;
    }
    unsigned left = 0;
    for (size_t i = 0; (retained->dirty & set) && i < devices->count; i++) {
        size_t index = (retained->next_device + i) % devices->count;
        struct device_entry *device = &devices->list[index];
        bool found = next_of_device(retained, device, set, now_us, packet, again_us);
        unsigned dirty = published_of(retained, device)->dirty & set;
        if (found) {
            retained->next_device = dirty ? index : index + 1;
            return true;
        }
        left |= dirty;
    }
    retained->dirty &= ~set | left;
    return false;
}

enum state_timing retained_time_state(struct retained *retained, const struct record *reading,
                                      int64_t now_us, int64_t *again_us) {
    struct device_entry *device = devices_find(&retained->broker->shared->devices, reading->device);
    struct published *published = device ? published_of(retained, device) : NULL;
    if (!published || reading->id <= published->state_id) {
        return STATE_MISSED;
    }
    int64_t allowed_us = published->not_before_us[RETAINED_STATE] - gap_us(retained);
    if (allowed_us <= now_us) {
        published->repeat_state = false;
        published->state_id = reading->id;
        space_out(retained, published, RETAINED_STATE, now_us);
        return STATE_NOW;
    }
    *again_us = earlier(*again_us, allowed_us);
    if (allowed_us - now_us <= jitter_us) {
        return STATE_NOT_YET;
    }
    retained_mark(retained, device, 1U << RETAINED_STATE);
    return STATE_MISSED;
}

void retained_free(struct retained *retained) {
    text_free(&retained->points);
}
