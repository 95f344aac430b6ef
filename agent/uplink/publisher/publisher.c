/* The publisher for the dialects of topics/. Live traffic goes in this order: subscriptions,
 * status, each device's meta, availability and state if they are behind, the queue's live entries,
 * and the other retained topics. Announcing and then the backlog get what room is left. */
#include "agent/uplink/publisher.h"

#include "agent/uplink/publisher/announcing.h"
#include "agent/uplink/publisher/retained.h"
#include "topics/claim.h"

#include <stdlib.h>
#include <string.h>

/* What there is to send apart from the queue, as bits above those of the retained topics. A
 * packet's tag is its bit, so that what was refused can be sent again. */
enum {
    SEND_SUBSCRIPTIONS = 1 << RETAINED_COUNT,
    SEND_STATUS = SEND_SUBSCRIPTIONS << 1,
    SEND_DIAGNOSTICS = SEND_STATUS << 1,
    SEND_ANNOUNCEMENTS = SEND_DIAGNOSTICS << 1,
    SEND_BITS = RETAINED_COUNT + 4,
    SEND_STATE_OF_ALL = SEND_STATUS | SEND_DIAGNOSTICS | RETAINED_ALL,
};

/* A broker that has not noticed the end of the last connection, such as another node behind the
 * same address, publishes that will late. So `online` is repeated for as long as that can take. */
static const int64_t status_period_us = 9 * SECOND_US;
static const int64_t will_margin_us = 15 * SECOND_US;

struct dialect_publisher {
    struct publisher publisher;
    struct broker *broker;
    struct retained retained;
    struct announcing announcing; /* Used only with the native topics. */

    unsigned due; /* Of the SEND_ bits. */
    bool claims_due;
    size_t next_filter;
    int64_t retry_us[SEND_BITS]; /* For each bit, when what was postponed is due; or NEVER. */
    int64_t status_us, will_due_us;
};

static struct dialect_publisher *self_of(struct publisher *publisher) {
    return (struct dialect_publisher *)publisher;
}

static bool is_native(const struct dialect_publisher *self) {
    return self->broker->dialect->has_native_topics;
}

static void send_again(struct dialect_publisher *self, unsigned what) {
    const struct devices *devices = &self->broker->shared->devices;
    self->due |= what;
    if (what & SEND_SUBSCRIPTIONS) {
        self->next_filter = 0;
        self->claims_due = self->announcing.cleanup.replays;
    }
    if (what & SEND_ANNOUNCEMENTS) {
        self->announcing.subscriptions = 0;
        announcing_repeat(&self->announcing, NULL);
    }
    for (size_t i = 0; (what & 1U << RETAINED_STATE) && i < devices->count; i++) {
        devices->list[i].published[self->broker->slot].repeat_state = true;
    }
    retained_mark(&self->retained, NULL, what);
}

/* ---- Live traffic --------------------------------------------------------------------------- */

static bool take_due(struct dialect_publisher *self, unsigned what) {
    bool due = self->due & what;
    self->due &= ~what;
    return due;
}

/* The claims come first, so that a command for another site's device is known as such. */
static bool next_subscription(struct dialect_publisher *self, struct packet *packet) {
    const struct broker *broker = self->broker;
    if (!(self->due & SEND_SUBSCRIPTIONS)) {
        return false;
    }
    if (self->claims_due) {
        self->claims_due = false;
        claim_filter(&broker->space, &packet->message.topic);
        packet->qos = 0;
        packet->optional = true;
    } else if (broker->settings.commands &&
               broker->dialect->subscription(&broker->space, self->next_filter++,
                                             &packet->message.topic)) {
        packet->for_commands = true;
    } else {
        take_due(self, SEND_SUBSCRIPTIONS);
        return false;
    }
    packet->type = PACKET_SUBSCRIBE;
    packet->tag = SEND_SUBSCRIPTIONS;
    return true;
}

static bool say_online(struct publisher *publisher, struct packet *packet) {
    const struct broker *broker = self_of(publisher)->broker;
    broker->dialect->status(&broker->space, true, &packet->message);
    packet->tag = SEND_STATUS;
    return true;
}

/* At QoS 0 the status would not be acknowledged, but a repeated subscription is. */
static bool spare_heartbeat(struct publisher *publisher, struct packet *packet) {
    const struct broker *broker = self_of(publisher)->broker;
    if (packet->qos > 0) {
        return say_online(publisher, packet);
    }
    if (!broker->settings.commands ||
        !broker->dialect->subscription(&broker->space, 0, &packet->message.topic)) {
        return false;
    }
    packet->type = PACKET_SUBSCRIBE;
    packet->for_commands = true;
    return true;
}

static void say_offline(struct publisher *publisher, struct packet *packet) {
    const struct broker *broker = self_of(publisher)->broker;
    broker->dialect->status(&broker->space, false, &packet->message);
}

static bool next_status(struct dialect_publisher *self, int64_t now_us, struct packet *packet,
                        int64_t *again_us) {
    /* `online` promises that commands are heard. */
    packet->barrier = take_due(self, SEND_STATUS);
    if (!packet->barrier && now_us < self->status_us) {
        *again_us = earlier(*again_us, self->status_us);
        return false;
    }
    self->status_us = now_us < self->will_due_us ? now_us + status_period_us : NEVER;
    return say_online(&self->publisher, packet);
}

static bool next_diagnostics(struct dialect_publisher *self, struct packet *packet) {
    const struct record *diagnostics = self->broker->shared->diagnostics;
    bool found = take_due(self, SEND_DIAGNOSTICS) && diagnostics &&
                 render_record(self->broker, diagnostics, false, packet);
    packet->tag = found ? SEND_DIAGNOSTICS : 0;
    return found;
}

static bool next_entry(struct dialect_publisher *self, int64_t now_us, struct packet *packet,
                       int64_t *again_us) {
    struct queue *queue = self->broker->queue;
    for (struct entry *first; (first = TAILQ_FIRST(&queue->live));) {
        enum state_timing timing =
            first->record->kind == REPORT_READING
                ? retained_time_state(&self->retained, first->record, now_us, again_us)
                : STATE_NOW;
        if (timing == STATE_NOT_YET) {
            return false;
        }
        if (timing == STATE_MISSED) {
            queue_make_late(queue, first);
        } else if (render_entry(self->broker, queue_take_live(queue), false, packet)) {
            return true;
        }
    }
    return false;
}

static bool next_live(struct publisher *publisher, int64_t now_us, struct packet *packet,
                      int64_t *again_us) {
    struct dialect_publisher *self = self_of(publisher);
    struct queue *queue = self->broker->queue;
    for (unsigned bit = 0; bit < SEND_BITS; bit++) {
        if (now_us >= self->retry_us[bit]) {
            self->retry_us[bit] = NEVER;
            send_again(self, 1U << bit);
        }
        *again_us = earlier(*again_us, self->retry_us[bit]);
    }
    if (now_us >= self->announcing.republish_us) {
        self->announcing.republish_us = NEVER;
        send_again(self, SEND_STATE_OF_ALL);
    }
    if (queue->fell_behind) {
        queue->fell_behind = false;
        retained_mark(&self->retained, NULL, 1U << RETAINED_STATE);
    }
    return next_subscription(self, packet) || next_status(self, now_us, packet, again_us) ||
           retained_next(&self->retained, RETAINED_BEFORE_READINGS, now_us, packet, again_us) ||
           next_diagnostics(self, packet) || next_entry(self, now_us, packet, again_us) ||
           retained_next(&self->retained, RETAINED_ALL - RETAINED_BEFORE_READINGS, now_us, packet,
                         again_us);
}

/* ---- Background ----------------------------------------------------------------------------- */

/* An alarm that an earlier run could not deliver may be its device's last. */
static void note_recalled(struct dialect_publisher *self, struct record *record) {
    const struct shared *shared = self->broker->shared;
    struct device_entry *device = devices_find(&shared->devices, record->device);
    if (device && record->kind == REPORT_EVENT && record->origin.run_id &&
        strcmp(record->origin.run_id, shared->run_id) != 0) {
        device_entry_recall_event(device, record);
        retained_mark(&self->retained, device, 1U << RETAINED_LAST_EVENT);
    }
}

static bool next_background(struct publisher *publisher, int64_t now_us, struct packet *packet,
                            int64_t *again_us) {
    struct dialect_publisher *self = self_of(publisher);
    if (is_native(self) && announcing_next(&self->announcing, now_us, packet, again_us)) {
        /* A broker may refuse configs by the hundred. */
        const char *prefix = self->announcing.discovery.prefix;
        bool is_config = prefix && packet->type == PACKET_PUBLISH &&
                         strncmp(packet->message.topic.chars, prefix, strlen(prefix)) == 0;
        packet->family = is_config ? "the topics of discovery" : NULL;
        packet->optional = true;
        packet->tag = SEND_ANNOUNCEMENTS;
        return true;
    }
    for (struct entry *entry;
         (entry = queue_take_backlog(self->broker->queue, now_us, again_us));) {
        note_recalled(self, entry->record);
        if (render_entry(self->broker, entry, true, packet)) {
            return true;
        }
    }
    return false;
}

/* ---- Changes -------------------------------------------------------------------------------- */

static void connected(struct publisher *publisher, bool retains) {
    struct dialect_publisher *self = self_of(publisher);
    for (unsigned bit = 0; bit < SEND_BITS; bit++) {
        self->retry_us[bit] = NEVER;
    }
    if (is_native(self)) {
        announcing_connected(&self->announcing, retains);
        self->will_due_us = monotonic_us() + will_margin_us +
                            self->broker->settings.keepalive_s * SECOND_US * 3 / 2;
    }
    send_again(self, SEND_SUBSCRIPTIONS | SEND_STATE_OF_ALL);
}

static void postponed(struct publisher *publisher, const struct packet *packet, int64_t until_us) {
    struct dialect_publisher *self = self_of(publisher);
    if (packet->tag) {
        int64_t *retry_us = &self->retry_us[__builtin_ctz(packet->tag)];
        *retry_us = earlier(*retry_us, until_us);
    }
}

static struct command *received(struct publisher *publisher, const struct mqtt_message *message,
                                struct text *call) {
    struct dialect_publisher *self = self_of(publisher);
    const struct broker *broker = self->broker;
    struct command *command = broker->dialect->command(&broker->space, &message->content, call);
    if (is_native(self) && !command) {
        announcing_received(&self->announcing, message);
    } else if (is_native(self) && cleanup_is_foreign(&self->announcing.cleanup, command->device)) {
        command_free(command);
        return NULL;
    }
    return command;
}

static void changed(struct publisher *publisher, enum report_kind kind,
                    struct device_entry *device) {
    struct dialect_publisher *self = self_of(publisher);
    if (device) {
        retained_mark(&self->retained, device, retained_topics_of(kind));
    }
    if (kind == REPORT_SCHEMA) {
        announcing_repeat(&self->announcing, device);
    } else if (kind == REPORT_DIAGNOSTICS) {
        self->due |= SEND_DIAGNOSTICS;
    }
}

static void retired(struct publisher *publisher, const struct device_entry *former) {
    struct dialect_publisher *self = self_of(publisher);
    if (is_native(self)) {
        cleanup_retired(&self->announcing.cleanup, former);
        self->announcing.finished = 0; /* The table may have changed. */
    }
}

static void free_publisher(struct publisher *publisher) {
    struct dialect_publisher *self = self_of(publisher);
    announcing_free(&self->announcing);
    retained_free(&self->retained);
    free(self);
}

struct publisher *dialect_publisher_new(struct broker *broker) {
    struct dialect_publisher *self = xcalloc(1, sizeof *self);
    self->publisher = (struct publisher){
        .will = say_offline,
        .connected = connected,
        .goodbye = say_offline,
        .next_live = next_live,
        .next_background = next_background,
        .spare_heartbeat = spare_heartbeat,
        .postponed = postponed,
        .received = received,
        .changed = changed,
        .retired = retired,
        .free = free_publisher,
    };
    self->broker = broker;
    self->retained.broker = broker;
    announcing_init(&self->announcing, broker);
    return &self->publisher;
}
