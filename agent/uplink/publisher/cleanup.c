#include "agent/uplink/publisher/cleanup.h"

#include "agent/system/log.h"
#include "agent/uplink/publisher/retained.h"
#include "topics/claim.h"
#include "topics/native.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_SET_BYTES = 128 * 1024 };

static const int64_t settling_us = SECOND_US;
/* A large site is swept less often, while its instruments answer one after the other. */
static const int64_t rest_per_topic_us = 2 * MILLISECOND_US;

/* ---- Sets of strings, each with its NUL ----------------------------------------------------- */

static char *set_find(const struct text *set, const char *string) {
    for (size_t at = 0; at < set->length; at += strlen(set->chars + at) + 1) {
        if (strcmp(set->chars + at, string) == 0) {
            return set->chars + at;
        }
    }
    return NULL;
}

/* False if it is full. */
static bool set_add(struct text *set, const char *string) {
    if (set->length < MAX_SET_BYTES && !set_find(set, string)) {
        text_append_bytes(set, string, strlen(string) + 1);
    }
    return set->length < MAX_SET_BYTES;
}

static void set_remove(struct text *set, const char *string) {
    char *found = set_find(set, string);
    if (found) {
        size_t size = strlen(found) + 1;
        set->length -= size;
        memmove(found, found + size, (size_t)(set->chars + set->length - found));
    }
    if (set->length == 0) {
        text_free(set);
    }
}

/* ---- Judging -------------------------------------------------------------------------------- */

static struct device_entry *find_device(const struct cleanup *cleanup, const char *name) {
    return devices_find(&cleanup->broker->shared->devices, name);
}

static bool is_removed(const struct cleanup *cleanup, const char *name) {
    return !find_device(cleanup, name) && set_find(&cleanup->removed_devices, name) &&
           !set_find(&cleanup->foreign_devices, name);
}

static bool is_stale(const struct cleanup *cleanup, const char *topic) {
    const struct broker *broker = cleanup->broker;
    struct discovery_topic config = {0};
    struct device_entry *device = NULL;
    const char *point;
    char *name = native_point_topic_parse(&broker->space, topic, &point);
    bool stale = false;
    if (name && broker->settings.point_topics) {
        device = find_device(cleanup, name);
        const struct point *known = device ? schema_find(device->schema, point) : NULL;
        stale = device ? !known || !point_is_in_state(&known->declared) : is_removed(cleanup, name);
    } else if (cleanup->discovery->prefix && discovery_parse(cleanup->discovery, topic, &config)) {
        device = find_device(cleanup, config.device);
        stale = discovery_is_stale(cleanup->discovery, &config, device ? device->schema : NULL,
                                   device && device->answered);
    }
    if (device && !device->answered && !stale) {
        device->published[broker->slot].in_doubt = true;
    }
    free(name);
    text_free(&config.storage);
    return stale;
}

void cleanup_connected(struct cleanup *cleanup, bool retains) {
    cleanup->retains = retains;
    cleanup->replays = retains && !cleanup->broker->dialect->limits.retained_only_by_name;
    cleanup->sweep = SWEEP_DONE;
    cleanup->sweep_due = true;
    cleanup->has_found = false;
    cleanup->quiet_us = monotonic_us() + settling_us;
    text_free(&cleanup->foreign_devices);
}

static void add_if_stale(struct cleanup *cleanup, struct text *topic) {
    if (is_stale(cleanup, topic->chars) && !set_add(&cleanup->stale_topics, topic->chars)) {
        cleanup->sweep_due = true;
    }
    text_clear(topic);
}

/* What this run has published needs no sweep to be found, which not every broker allows. */
void cleanup_retired(struct cleanup *cleanup, const struct device_entry *former) {
    const struct broker *broker = cleanup->broker;
    if (!find_device(cleanup, former->name) && !set_add(&cleanup->removed_devices, former->name)) {
        cleanup->claims_due = true;
    }
    cleanup->sweep_due |= former->published[broker->slot].in_doubt;
    if (!former->answered) {
        return;
    }
    struct message message = {0};
    size_t cursor = 0;
    while (cleanup->discovery->prefix &&
           discovery_next(cleanup->discovery, former->schema, &cursor, &message)) {
        add_if_stale(cleanup, &message.topic);
        message_clear(&message);
    }
    for (size_t i = 0; broker->settings.point_topics && i < former->schema->point_count; i++) {
        const np_point *point = &former->schema->points[i].declared;
        if (point_is_in_state(point)) {
            native_point_topic(&broker->space, former->name, point->name, &message.topic);
            add_if_stale(cleanup, &message.topic);
        }
    }
    message_free(&message);
}

/* Another sweep must follow, since the set is bounded, and so is the broker's queue for a client;
 * but not for ever, where the broker does not let a topic be cleared. */
static void note_first_find(struct cleanup *cleanup, const char *topic) {
    if (strcmp(topic, text_string(&cleanup->first_found)) == 0) {
        log_warning("cannot clear %s; check the broker's permissions", topic);
    } else {
        cleanup->sweep_due = true;
    }
    cleanup->has_found = true;
    text_clear(&cleanup->first_found);
    text_append(&cleanup->first_found, topic);
}

bool cleanup_inspect(struct cleanup *cleanup, const struct mqtt_message *message) {
    const char *topic = message->content.topic;
    bool ours;
    char *device = claim_parse(&cleanup->broker->space, &message->content, &ours);
    if (device && !ours && message->content.length > 0) {
        set_add(&cleanup->foreign_devices, device);
    } else if (device) {
        set_remove(&cleanup->foreign_devices, device);
        if (ours && !find_device(cleanup, device) && !set_add(&cleanup->removed_devices, device)) {
            cleanup->claims_due = true;
        }
    } else if (message->retained && is_stale(cleanup, topic)) {
        set_add(&cleanup->stale_topics, topic);
        if (!cleanup->has_found) {
            note_first_find(cleanup, topic);
        }
    }
    if (message->retained) {
        cleanup->quiet_us = monotonic_us() + settling_us;
        cleanup->rested_us = later(cleanup->rested_us, monotonic_us()) + rest_per_topic_us;
    }
    bool is_claim = device != NULL;
    free(device);
    return is_claim;
}

/* Where claims cannot be read, a base that does not end in the site's name is taken for shared. */
bool cleanup_is_foreign(const struct cleanup *cleanup, const char *device) {
    const struct topic_space *space = &cleanup->broker->space;
    const char *slash = strrchr(space->base, '/');
    bool own_base = strcmp(slash ? slash + 1 : space->base, space->site) == 0;
    return !find_device(cleanup, device) &&
           (cleanup->replays ? set_find(&cleanup->foreign_devices, device) != NULL : !own_base);
}

/* ---- Clearing ------------------------------------------------------------------------------- */

/* Topics and devices are judged once more, since the configuration may have changed meanwhile. */
bool cleanup_next_stale(struct cleanup *cleanup, int64_t now_us, struct packet *packet) {
    while (!packet->message.retain && cleanup->stale_topics.length > 0) {
        const char *topic = cleanup->stale_topics.chars;
        if (is_stale(cleanup, topic)) {
            log_debug("clearing %s", topic);
            text_append(&packet->message.topic, topic);
            packet->message.retain = true;
            cleanup->quiet_us = now_us + settling_us;
        }
        set_remove(&cleanup->stale_topics, topic);
    }
    return packet->message.retain;
}

/* The claim goes last, so that a clearing that was interrupted is taken up again. */
static bool next_of_removed_device(struct cleanup *cleanup, struct packet *packet) {
    while (cleanup->removed_devices.length > 0) {
        const char *device = cleanup->removed_devices.chars;
        unsigned index = cleanup->next_leaf++;
        if (!cleanup->retains || !is_removed(cleanup, device) || index > RETAINED_COUNT) {
            set_remove(&cleanup->removed_devices, device);
            cleanup->next_leaf = 0;
            continue;
        }
        const char *leaf = index < RETAINED_COUNT ? retained_leaf(index) : CLAIM_LEAF;
        if (index == RETAINED_COUNT) {
            log_info("%s: no longer configured; its retained topics are cleared", device);
        }
        if (leaf) {
            text_printf(&packet->message.topic, "%s/%s/%s", cleanup->broker->space.base, device,
                        leaf);
            packet->message.retain = true;
            return true;
        }
    }
    return false;
}

/* The subscription to the points ends again, or each value would come back. */
static bool next_of_sweep(struct cleanup *cleanup, struct packet *packet) {
    const struct broker *broker = cleanup->broker;
    while (cleanup->sweep != SWEEP_DONE && packet->message.topic.length == 0) {
        enum sweep_step step = cleanup->sweep++;
        if (step == SWEEP_CONFIGS && cleanup->discovery->prefix) {
            discovery_filter(cleanup->discovery, &packet->message.topic);
            packet->type = PACKET_SUBSCRIBE;
        } else if (step != SWEEP_CONFIGS && broker->settings.point_topics) {
            native_point_topic(&broker->space, "+", "+", &packet->message.topic);
            packet->type = step == SWEEP_POINTS ? PACKET_SUBSCRIBE : PACKET_UNSUBSCRIBE;
        }
    }
    return packet->message.topic.length > 0;
}

static bool has_come(int64_t due_us, int64_t now_us, int64_t *again_us) {
    if (due_us > now_us) {
        *again_us = earlier(*again_us, due_us);
    }
    return due_us <= now_us;
}

/* A device's own topics go last: an entity that still exists would log an error about its empty
 * state. */
bool cleanup_next(struct cleanup *cleanup, int64_t now_us, struct packet *packet,
                  int64_t *again_us) {
    if (!has_come(cleanup->quiet_us, now_us, again_us)) {
        return false;
    }
    if (cleanup->sweep == SWEEP_DONE && cleanup->sweep_due && cleanup->replays) {
        if (!has_come(cleanup->rested_us, now_us, again_us)) {
            return false;
        }
        if (!cleanup->has_found) {
            text_clear(&cleanup->first_found);
        }
        cleanup->sweep_due = cleanup->has_found = false;
        cleanup->sweep = SWEEP_CONFIGS;
    }
    if (next_of_sweep(cleanup, packet)) {
        packet->qos = 0; /* More may be retained than brokers queue at QoS 1. */
        cleanup->quiet_us = now_us + settling_us;
        return true;
    }
    if (next_of_removed_device(cleanup, packet)) {
        return true;
    }
    if (!cleanup->claims_due || !cleanup->replays) {
        return false;
    }
    cleanup->claims_due = false;
    claim_filter(&cleanup->broker->space, &packet->message.topic);
    packet->type = PACKET_SUBSCRIBE;
    packet->qos = 0;
    return true;
}

void cleanup_free(struct cleanup *cleanup) {
    text_free(&cleanup->first_found);
    text_free(&cleanup->stale_topics);
    text_free(&cleanup->removed_devices);
    text_free(&cleanup->foreign_devices);
}
