#include "agent/uplink/sparkplug/stream.h"

#include "agent/uplink/sparkplug/metrics.h"

#include <stdlib.h>
#include <string.h>

/* A device as the hosts know it. The numbers are records' ids. */
struct device {
    char *name;
    struct schema *schema; /* That of its birth; NULL while it is not born. */
    struct record *shown;  /* The last reading that went out as current, or NULL. */
    uint64_t born_after;
    uint64_t outdated_up_to; /* Readings from before it went offline or its points changed. */
    bool dying;
    uint64_t dies_after;
    int64_t not_before_us; /* The broker has refused its birth or its values. */
};

static uint64_t last_id(const struct stream *stream) {
    return stream->broker->shared->outbox.last_id;
}

static struct device_entry *entry_named(const struct stream *stream, const char *name) {
    return devices_find(&stream->broker->shared->devices, name);
}

/* ---- The devices ---------------------------------------------------------------------------- */

static int is_named(const void *name, const void *device) {
    return strcmp(name, (*(struct device *const *)device)->name);
}

static struct device *find(const struct stream *stream, const char *name) {
    struct device **found = stream->device_count > 0
                                ? bsearch(name, stream->devices, stream->device_count,
                                          sizeof(struct device *), is_named)
                                : NULL;
    return found ? *found : NULL;
}

static struct device *find_or_add(struct stream *stream, const char *name) {
    struct device *device = find(stream, name);
    if (!device) {
        device = xcalloc(1, sizeof *device);
        device->name = xstrdup(name);
        size_t place = stream->device_count++;
        stream->devices = xrealloc(stream->devices, stream->device_count, sizeof(struct device *));
        for (; place > 0 && is_named(name, &stream->devices[place - 1]) < 0; place--) {
            stream->devices[place] = stream->devices[place - 1];
        }
        stream->devices[place] = device;
    }
    return device;
}

static void make_unborn(struct stream *stream, struct device *device) {
    schema_release(device->schema);
    device->schema = NULL;
    record_replace(&device->shown, NULL);
    stream->deaths_due -= device->dying;
    device->dying = false;
}

static void device_free(struct stream *stream, struct device *device) {
    make_unborn(stream, device);
    free(device->name);
    free(device);
}

static void forget_removed(struct stream *stream) {
    size_t kept = 0;
    for (size_t i = 0; i < stream->device_count; i++) {
        struct device *device = stream->devices[i];
        if (device->schema || entry_named(stream, device->name)) {
            stream->devices[kept++] = device;
        } else {
            device_free(stream, device);
        }
    }
    stream->device_count = kept;
}

void stream_free(struct stream *stream) {
    for (size_t i = 0; i < stream->device_count; i++) {
        device_free(stream, stream->devices[i]);
    }
    free(stream->devices);
}

/* ---- Messages ------------------------------------------------------------------------------- */

void stream_topic(const struct stream *stream, enum message_type type, const char *device,
                  struct text *topic) {
    static const char *const names[] = {
        [NBIRTH] = "NBIRTH", [NDATA] = "NDATA", [NDEATH] = "NDEATH", [NCMD] = "NCMD",
        [DBIRTH] = "DBIRTH", [DDATA] = "DDATA", [DDEATH] = "DDEATH", [DCMD] = "DCMD"};
    const struct broker_settings *settings = &stream->broker->settings;
    text_printf(topic, "spBv1.0/%s/%s/%s%s%s", settings->group, names[type], settings->node,
                device ? "/" : "", device ? device : "");
}

static void make_message(struct stream *stream, enum message_type type, struct device *device,
                         struct payload *payload, struct packet *packet) {
    stream_topic(stream, type, device ? device->name : NULL, &packet->message.topic);
    payload_finish(payload, stream->seq++, unix_ms(), &packet->message.payload);
    packet->qos = 0;
    packet->tag = type;
    stream->addressed = device;
}

static struct dated_report dated(const struct stream *stream, const struct record *record) {
    return (struct dated_report){record_report(record), stream->agent->record_unix_ms(record)};
}

/* For a device that is born, or with NULL for the node. False if there is nothing to tell: no value
 * has changed, and the entry, which may be NULL, has been settled. */
static bool make_data(struct stream *stream, struct device *device, struct record *record,
                      struct entry *entry, bool historical, struct packet *packet) {
    bool is_current = device && record->kind == REPORT_READING && !historical;
    struct payload payload = {.historical = historical};
    struct dated_report report = dated(stream, record);
    metrics_of_report(&payload, device ? device->schema : NULL, &report,
                      is_current && device->shown ? device->shown->members : NULL);
    if (is_current) {
        record_replace(&device->shown, record);
    }
    if (payload.count > 0) {
        make_message(stream, device ? DDATA : NDATA, device, &payload, packet);
        packet->entry = entry;
        return true;
    }
    if (entry) {
        queue_delivered(stream->broker->queue, entry);
    }
    return false;
}

void stream_begin(struct stream *stream, uint8_t bdseq, struct packet *packet) {
    for (size_t i = 0; i < stream->device_count; i++) {
        make_unborn(stream, stream->devices[i]);
    }
    stream->seq = 0;
    stream->births_pending = true;
    stream->review_us = 0;
    struct payload payload = {0};
    metrics_of_node_birth(&payload, bdseq, unix_ms());
    make_message(stream, NBIRTH, NULL, &payload, packet);
}

/* ---- Births and deaths ---------------------------------------------------------------------- */

/* NULL unless there is one that belongs to the device as it is now. */
static struct record *current_reading(const struct device *device,
                                      const struct device_entry *entry) {
    return entry->reading && entry->reading->id > device->outdated_up_to ? entry->reading : NULL;
}

/* A birth waits for values, unless the device has none to read. */
static bool can_be_born(const struct device *device, const struct device_entry *entry) {
    bool has_values = current_reading(device, entry);
    for (size_t i = 0; !has_values && i < entry->schema->point_count; i++) {
        if (point_is_in_state(&entry->schema->points[i].declared)) {
            return false;
        }
    }
    return entry->online && entry->answered;
}

static void make_birth(struct stream *stream, struct device *device,
                       const struct device_entry *entry, struct packet *packet) {
    struct record *reading = current_reading(device, entry);
    struct dated_report known[DEVICE_EVENTS + 2];
    size_t count = 0;
    known[count++] = reading ? dated(stream, reading) : (struct dated_report){.unix_ms = unix_ms()};
    if (entry->result) {
        known[count++] = dated(stream, entry->result);
    }
    for (size_t age = 0; age < DEVICE_EVENTS && entry->events[age]; age++) {
        known[count++] = dated(stream, entry->events[age]);
    }
    struct payload payload = {0};
    metrics_of_device_birth(&payload, entry->schema, known, count);
    make_message(stream, DBIRTH, device, &payload, packet);
    packet->entry = reading ? queue_take_reading(stream->broker->queue, reading) : NULL;
    device->schema = schema_retain(entry->schema);
    device->born_after = last_id(stream);
    record_replace(&device->shown, reading);
    queue_retry_held(stream->broker->queue);
}

/* Makes the next birth. With `catch_up`, it makes data instead for a device whose last reading has
 * missed the live queue: that reading follows as history, but the hosts need it as current too. */
static bool review(struct stream *stream, bool catch_up, int64_t now_us, struct packet *packet,
                   int64_t *later_us) {
    const struct devices *devices = &stream->broker->shared->devices;
    for (size_t i = 0; i < devices->count; i++) {
        const struct device_entry *entry = &devices->list[i];
        struct device *device = find_or_add(stream, entry->name);
        struct record *reading = current_reading(device, entry);
        if (now_us < device->not_before_us) {
            *later_us = earlier(*later_us, device->not_before_us);
        } else if (!device->schema && can_be_born(device, entry)) {
            make_birth(stream, device, entry, packet);
            return true;
        } else if (catch_up && device->schema && !device->dying && reading &&
                   reading != device->shown &&
                   make_data(stream, device, reading, NULL, false, packet)) {
            return true;
        }
    }
    return false;
}

/* `next` is the first of the live queue, or NULL. */
static bool next_death(struct stream *stream, const struct entry *next, struct packet *packet) {
    for (size_t i = 0; stream->deaths_due > 0 && i < stream->device_count; i++) {
        struct device *device = stream->devices[i];
        if (!device->dying || (next && next->record->id <= device->dies_after)) {
            continue;
        }
        make_message(stream, DDEATH, device, &(struct payload){0}, packet);
        make_unborn(stream, device);
        stream->review_us = 0;
        return true;
    }
    return false;
}

static void end_life(struct stream *stream, const char *name) {
    struct device *device = find_or_add(stream, name);
    device->outdated_up_to = last_id(stream);
    if (device->schema && !device->dying) {
        device->dying = true;
        device->dies_after = last_id(stream);
        stream->deaths_due++;
    }
    stream->review_us = 0;
    queue_retry_held(stream->broker->queue);
}

/* ---- The queue's entries -------------------------------------------------------------------- */

/* True if the record goes in the node's metric, since its device will not be born soon. Only the
 * readings of a device that is offline wait for it, to arrive in their own metrics. */
static bool goes_with_node(const struct stream *stream, const struct record *record) {
    const struct device_entry *entry = entry_named(stream, record->device);
    return !entry || (entry->tried && !entry->online && record->kind != REPORT_READING);
}

static struct device *find_born(const struct stream *stream, const struct record *record) {
    struct device *device = find(stream, record->device);
    return device && device->schema ? device : NULL;
}

/* False if the entry has gone to the backlog, or needs no message. */
static bool make_live(struct stream *stream, struct entry *entry, struct packet *packet) {
    struct record *record = entry->record;
    struct device *device = find_born(stream, record);
    bool is_live = device ? record->id > device->born_after : goes_with_node(stream, record);
    if (!is_live) {
        queue_make_late(stream->broker->queue, entry);
    }
    return is_live && make_data(stream, device, record, entry, false, packet);
}

bool stream_next_live(struct stream *stream, int64_t now_us, struct packet *packet,
                      int64_t *again_us) {
    struct queue *queue = stream->broker->queue;
    if (queue->fell_behind) {
        queue->fell_behind = false;
        stream->review_us = 0;
    }
    bool reviews = now_us >= stream->review_us;
    int64_t later_us = NEVER;
    if (reviews && review(stream, false, now_us, packet, &later_us)) {
        return true;
    }
    stream->births_pending = false;
    for (;;) {
        if (next_death(stream, TAILQ_FIRST(&queue->live), packet)) {
            return true;
        }
        struct entry *entry = queue_take_live(queue);
        if (!entry) {
            break;
        }
        if (make_live(stream, entry, packet)) {
            return true;
        }
    }
    if (reviews) {
        if (review(stream, true, now_us, packet, &later_us)) {
            return true;
        }
        forget_removed(stream);
        stream->review_us = later_us;
    }
    *again_us = earlier(*again_us, stream->review_us);
    return false;
}

bool stream_next_history(struct stream *stream, int64_t now_us, struct packet *packet,
                         int64_t *again_us) {
    struct queue *queue = stream->broker->queue;
    if (stream->births_pending) { /* The session may offer history a turn ahead of live traffic. */
        return false;
    }
    for (struct entry *entry; (entry = queue_take_backlog(queue, now_us, again_us));) {
        struct device *device = find_born(stream, entry->record);
        if (!device && !goes_with_node(stream, entry->record)) {
            queue_hold(queue, entry, NEVER); /* Until a device is born, dies or is removed. */
        } else if (make_data(stream, device, entry->record, entry, true, packet)) {
            return true;
        }
    }
    return false;
}

/* ---- Changes -------------------------------------------------------------------------------- */

void stream_postponed(struct stream *stream, const struct packet *packet, int64_t until_us) {
    struct device *device = stream->addressed;
    stream->seq--;
    if (!device || packet->background) {
        return;
    }
    device->not_before_us = until_us;
    stream->review_us = 0;
    if (packet->tag == DBIRTH) {
        make_unborn(stream, device);
    } else {
        record_replace(&device->shown, NULL);
    }
}

void stream_changed(struct stream *stream, enum report_kind kind,
                    const struct device_entry *entry) {
    const struct device *device = find(stream, entry->name);
    if (kind == REPORT_AVAILABILITY && !entry->online) {
        end_life(stream, entry->name);
    } else if (!device || !device->schema) {
        stream->review_us = 0;
    }
}

static bool declare_the_same(const struct schema *a, const struct schema *b) {
    struct text first = {0};
    struct text second = {0};
    schema_to_json(a, &first);
    schema_to_json(b, &second);
    bool same = strcmp(first.chars, second.chars) == 0;
    text_free(&first);
    text_free(&second);
    return same;
}

void stream_retired(struct stream *stream, const struct device_entry *former) {
    const struct device_entry *entry = entry_named(stream, former->name);
    if (!entry || !entry->answered || !former->answered ||
        !declare_the_same(entry->schema, former->schema)) {
        end_life(stream, former->name);
    }
}
