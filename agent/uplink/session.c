#include "agent/uplink/session.h"

#include "agent/system/clock.h"
#include "agent/system/log.h"
#include "agent/system/thread.h"

enum {
    QOS2_WINDOW = 16,       /* Mosquitto drops what exceeds 20. */
    BACKGROUND_WINDOW = 16, /* The most that a live packet can find ahead of it. */
    BACKGROUND_TURN = 4,    /* Its share while live traffic never catches up. */
    /* It fits into the socket's buffer, so that Paho does not wait for a dead connection. */
    WINDOW_BYTES = 32 * 1024,
    PACKET_OVERHEAD = 16,
    KEPT_PAYLOAD_BYTES = 4096,
};

/* Live traffic that has not caught up for this long shares its turns with the background. */
static const int64_t overloaded_after_us = 2 * SECOND_US;
static const int64_t longest_silence_us = 30 * SECOND_US;
/* Waking this thread and Paho's costs more than all else in a reading. So after sending, the
 * session pauses, and routine readings that come meanwhile leave together. */
static const int64_t batch_us = 50 * MILLISECOND_US;
/* From a stop on: until the goodbye is sent, and until it must be acknowledged. */
static const int64_t flush_us = 250 * MILLISECOND_US;
static const int64_t goodbye_us = 450 * MILLISECOND_US;

static pthread_mutex_t *lock_of(const struct session *session) {
    return &session->broker->shared->lock;
}

static bool is_open(const struct session *session) {
    return session->connection.ending == STILL_OPEN;
}

static size_t size_of(const struct packet *packet) {
    return packet->message.topic.length + packet->message.payload.length +
           packet->correlation.length + PACKET_OVERHEAD;
}

static int64_t ack_timeout_us(const struct session *session) {
    return earlier(session->broker->settings.keepalive_s * SECOND_US, longest_silence_us);
}

/* ---- What becomes of a packet --------------------------------------------------------------- */

static void deliver(struct session *session, struct entry *entry) {
    queue_delivered(session->broker->queue, entry);
    session->delivered++;
}

/* Where an acknowledgement proves too little, that of a later packet confirms the entry. Returns
 * when the oldest that is still unconfirmed was sent, or NEVER. */
static int64_t confirm_entries(struct session *session) {
    const struct broker *broker = session->broker;
    int64_t wait_us = broker->dialect->limits.confirm_ms * MILLISECOND_US;
    int64_t oldest_us = NEVER;
    if (session->publisher->leaving) {
        return NEVER;
    }
    for (struct entry *entry = TAILQ_FIRST(&broker->queue->sent), *next; wait_us > 0 && entry;
         entry = next) {
        next = TAILQ_NEXT(entry, in_list);
        if (entry->unconfirmed_us == 0) {
            continue;
        }
        if (entry->unconfirmed_us + wait_us <= session->connection.acked_sent_us) {
            deliver(session, entry);
        } else {
            oldest_us = earlier(oldest_us, entry->unconfirmed_us);
        }
    }
    return oldest_us;
}

static void accept_packet(struct session *session, struct packet *packet) {
    backoff_accepted(&session->backoff, packet);
    if (packet->entry && session->broker->dialect->limits.confirm_ms > 0) {
        packet->entry->unconfirmed_us = packet->sent_us;
        session->connection.wants_ack = true; /* To plan the heartbeat that confirms it. */
    } else if (packet->entry) {
        deliver(session, packet->entry);
    }
    packet->state = PACKET_FREE;
}

static void postpone(struct session *session, struct packet *packet, int64_t until_us) {
    struct queue *queue = session->broker->queue;
    if (packet->entry && packet->background) {
        queue_hold(queue, packet->entry, until_us);
    } else if (packet->entry) {
        queue_make_late(queue, packet->entry); /* A reading may yet get through as history. */
    }
    packet->entry = NULL;
    packet->state = PACKET_FREE;
    session->publisher->postponed(session->publisher, packet, until_us);
}

/* `cause` is as for backoff_refused. */
static void refuse(struct session *session, struct packet *packet, const char *cause) {
    struct text warning = {0};
    postpone(session, packet,
             backoff_refused(&session->backoff, packet, cause, monotonic_us(), &warning));
    session->refused++;
    if (warning.length > 0) {
        log_warning("broker %s: %s", session->broker->settings.name, warning.chars);
        pace_restore(&session->pace); /* The rate was not to blame. */
    }
    text_free(&warning);
}

static void on_acknowledged(void *context, unsigned slot, int reason) {
    struct session *session = context;
    struct connection_state *connection = &session->connection;
    struct packet *packet = &session->packets[slot];
    pthread_mutex_lock(lock_of(session));
    if (is_open(session) && packet->state == PACKET_INFLIGHT) {
        connection->inflight--;
        connection->background_inflight -= packet->background;
        connection->inflight_bytes -= size_of(packet);
        connection->one_alone = false;
        connection->requesting &= packet->type == PACKET_PUBLISH;
        connection->heard_us = monotonic_us();
        connection->acked_sent_us = later(connection->acked_sent_us, packet->sent_us);
        if (reason == MQTT_ACCEPTED) {
            accept_packet(session, packet);
        } else {
            refuse(session, packet, mqtt_reason(reason));
        }
        confirm_entries(session);
        outbox_notice(&session->broker->shared->outbox, session->broker->queue);
        if (connection->wants_ack || reason != MQTT_ACCEPTED) {
            pthread_cond_signal(&session->broker->queue->has_work);
        }
    }
    pthread_mutex_unlock(lock_of(session));
}

/* ---- The end of a connection ---------------------------------------------------------------- */

/* The connection was lost with this packet in flight. If it was the only one, it is the cause. */
static void note_unacknowledged(struct session *session, struct packet *packet) {
    struct connection_state *connection = &session->connection;
    const char *ignored = session->broker->dialect->cause_of_silence;
    bool silence = connection->ending == ENDED_BY_SILENCE;
    if (silence && ignored && connection->heard_us > 0 && session->delivered == 0) {
        refuse(session, packet, ignored);
    } else if (packet->alone) {
        connection->found_cause = connection->heard_us > 0;
        refuse(session, packet, connection->reason ? mqtt_reason(connection->reason) : NULL);
    } else {
        backoff_lost(&session->backoff, packet, monotonic_us());
    }
}

void session_end(struct session *session, enum ending ending, int reason) {
    if (!is_open(session)) {
        return;
    }
    struct broker *broker = session->broker;
    session->connection.ending = ending;
    session->connection.reason = reason;
    bool lost = (ending == ENDED_BY_BROKER && reason != MQTT_SESSION_TAKEN_OVER) ||
                ending == ENDED_BY_SILENCE;
    /* RabbitMQ hangs up on a subscription at QoS 1 while the node that last served this client is
     * down. Behind a single URL, only such a hang-up shows that there is a cluster. */
    session->subscribes_at_qos0 = lost && broker->settings.urls[1];
    for (struct packet *packet = session->packets; packet < session->packets + MQTT_MAX_INFLIGHT;
         packet++) {
        if (lost && packet->state == PACKET_INFLIGHT) {
            session->subscribes_at_qos0 |= packet->for_commands;
            note_unacknowledged(session, packet);
        }
        packet->state = PACKET_FREE;
    }
    queue_disconnect(broker->queue);
    outbox_notice(&broker->shared->outbox, broker->queue);
    commands_drop_replies(&broker->shared->commands, broker->queue);
    pthread_cond_signal(&broker->queue->has_work);
}

static void on_closed(void *context, int reason) {
    struct session *session = context;
    pthread_mutex_lock(lock_of(session));
    session_end(session, ENDED_BY_BROKER, reason);
    pthread_mutex_unlock(lock_of(session));
}

/* When the connection must be taken for dead, though the socket is open. A thin line that still
 * answers gets longer, but no packet waits for ever. Paho times a SUBSCRIBE itself. */
static int64_t silence_deadline_us(const struct session *session) {
    int64_t oldest_us = NEVER;
    for (unsigned i = 0, seen = 0; seen < session->connection.inflight; i++) {
        const struct packet *packet = &session->packets[i];
        seen += packet->state == PACKET_INFLIGHT;
        if (packet->state == PACKET_INFLIGHT && packet->type != PACKET_SUBSCRIBE) {
            oldest_us = earlier(oldest_us, packet->sent_us);
        }
    }
    if (oldest_us == NEVER) {
        return NEVER;
    }
    return earlier(later(oldest_us, session->connection.heard_us) + ack_timeout_us(session),
                   oldest_us + 4 * ack_timeout_us(session));
}

static bool goodbye_is_delivered(const struct connection_state *connection) {
    return connection->said_goodbye && !connection->next && connection->inflight == 0;
}

/* Returns when to look again. */
static int64_t check_deadlines(struct session *session, int64_t now_us) {
    const struct connection_state *connection = &session->connection;
    int64_t silent_us = silence_deadline_us(session);
    int64_t gone_us = session->stopped_us == NEVER ? NEVER : session->stopped_us + goodbye_us;
    int64_t renew_us = session->stopped_us == NEVER ? connection->renew_us : NEVER;
    if (now_us >= gone_us || goodbye_is_delivered(connection)) {
        session_end(session, gone_us == NEVER ? ENDED_BY_LEAVING : ENDED_BY_STOP, 0);
    } else if (now_us >= silent_us) {
        session_end(session, ENDED_BY_SILENCE, 0);
    } else if (now_us >= renew_us && connection->inflight == 0) {
        session_end(session, connection->had_huge_message ? ENDED_FOR_MEMORY : ENDED_FOR_RENEWAL,
                    0);
    }
    return earlier(earlier(silent_us, gone_us), now_us < renew_us ? renew_us : NEVER);
}

/* ---- Commands ------------------------------------------------------------------------------- */

/* A retained command may be of any age. With MQTT 5 the broker is asked to send none from its
 * store, and to leave the flag on one that is published now; but whatever comes straight after the
 * subscription is taken for stored all the same. */
static bool passes_retained(struct session *session, struct command *command, const char *topic) {
    const struct broker_settings *settings = &session->broker->settings;
    if (!settings->mqtt5 ||
        session->connection.acked_sent_us <= session->connection.subscribed_us) {
        log_warning("broker %s: ignoring the retained command on %s", settings->name, topic);
        return false;
    }
    if (settings->reject_retained && !command->fault) {
        command->fault = xstrdup("it was published as retained, and `reject_retained` is set");
    } else if (!settings->reject_retained && !session->warned_of_retained) {
        session->warned_of_retained = true;
        log_warning(
            "broker %s: the command on %s was published as retained, so a bridge may repeat "
            "it at any time; `reject_retained = true` rejects such commands",
            settings->name, topic);
    }
    return true;
}

/* TCP keeps order, so the broker sent the command after the last acknowledgement that came before
 * it. A Message Expiry can be shorter than the heartbeat's period; it counts from the arrival,
 * unless the heartbeat is overdue. */
static void date_command(const struct session *session, struct command *command,
                         int64_t expiry_us) {
    command->sent_us = session->connection.acked_sent_us;
    if (expiry_us != NEVER) {
        int64_t overdue_us = command->sent_us + 2 * session->broker->shared->heartbeat_us;
        command->deadline_us = earlier(monotonic_us(), overdue_us) + expiry_us;
    }
}

static struct command *command_to_run(struct session *session, const struct mqtt_message *message) {
    struct broker *broker = session->broker;
    struct text call = {0};
    struct command *command = session->publisher->received(session->publisher, message, &call);
    struct arrival arrival = {broker->queue, broker->dialect, broker->space.base, message,
                              text_string(&call)};
    if (command && broker->settings.commands && session->stopped_us == NEVER &&
        (!message->retained || passes_retained(session, command, message->content.topic)) &&
        commands_admit(&broker->shared->commands, command, &arrival)) {
        date_command(session, command, message->expiry_us);
    } else {
        command_free(command);
        command = NULL;
        pthread_cond_signal(&broker->queue->has_work);
    }
    text_free(&call);
    return command;
}

static void on_received(void *context, const struct mqtt_message *message) {
    struct session *session = context;
    struct shared *shared = session->broker->shared;
    pthread_mutex_lock(&shared->handling);
    pthread_mutex_lock(&shared->lock);
    struct command *command = is_open(session) ? command_to_run(session, message) : NULL;
    if (is_open(session) && message->content.length > MQTT_MAX_PACKET_BYTES) {
        session->connection.had_huge_message = true;
        session->connection.renew_us = 0;
        pthread_cond_signal(&session->broker->queue->has_work);
    }
    pthread_mutex_unlock(&shared->lock);
    if (command) {
        shared->handle(shared->context, command);
    }
    pthread_mutex_unlock(&shared->handling);
}

/* ---- Choosing the next packet --------------------------------------------------------------- */

/* The heartbeat dates commands, confirms entries, and keeps a Server Keep Alive, which Paho before
 * 1.3.14 ignores. Any other acknowledged packet does as well. */
static int64_t heartbeat_period_us(const struct session *session) {
    const struct broker *broker = session->broker;
    int64_t keepalive_us = session->connection.terms.keepalive_s * SECOND_US;
    return earlier(broker->settings.commands ? broker->shared->heartbeat_us : LONGEST_WAIT_US,
                   keepalive_us > 0 ? keepalive_us / 2 : LONGEST_WAIT_US);
}

static int64_t heartbeat_due_us(struct session *session) {
    int64_t acked_us = session->connection.acked_sent_us;
    int64_t unconfirmed_us = confirm_entries(session);
    int64_t confirm_us = session->broker->dialect->limits.confirm_ms * MILLISECOND_US;
    return earlier(acked_us + heartbeat_period_us(session),
                   unconfirmed_us == NEVER ? NEVER : later(unconfirmed_us, acked_us) + confirm_us);
}

/* It is an UNSUBSCRIBE from a filter that is not in use: small, acknowledged, and not counted as a
 * message. */
static bool make_heartbeat(struct session *session, const struct mqtt *mqtt, int64_t now_us,
                           struct packet *packet) {
    const char *filter = session->broker->dialect->unused_filter;
    text_append(&packet->message.topic, filter ? filter : "heartbeat");
    if (mqtt_request_would_wait(mqtt) ||
        backoff_check(&session->backoff, packet, now_us) > now_us) {
        text_clear(&packet->message.topic);
        return false;
    }
    packet->type = PACKET_UNSUBSCRIBE;
    packet->optional = true;
    return true;
}

/* Where the heartbeat cannot be sent, the publisher's spare takes its place. */
static bool choose_heartbeat(struct session *session, const struct mqtt *mqtt, int64_t now_us,
                             struct packet *packet, int64_t *again_us) {
    struct connection_state *connection = &session->connection;
    int64_t due_us = heartbeat_due_us(session);
    if (now_us < due_us) {
        *again_us = earlier(*again_us, due_us);
        return false;
    }
    if (connection->inflight > 0) {
        connection->wants_ack = true;
        return false;
    }
    if (make_heartbeat(session, mqtt, now_us, packet)) {
        return true;
    }
    /* The spare may be billed, so another broker's heartbeat is first given time to be answered. */
    int64_t grace_us = earlier(heartbeat_period_us(session) / 4, SECOND_US);
    *again_us = earlier(*again_us, now_us + grace_us / 2);
    if (now_us < later(due_us, connection->spare_us) + grace_us) {
        return false;
    }
    connection->spare_us = now_us;
    packet->qos = connection->takes_qos1;
    return session->publisher->spare_heartbeat(session->publisher, packet);
}

static bool choose_background(struct session *session, int64_t now_us, struct packet *packet,
                              int64_t *again_us) {
    struct connection_state *connection = &session->connection;
    if (connection->background_inflight >= BACKGROUND_WINDOW ||
        connection->background_inflight * 2 >= connection->terms.receive_maximum) {
        connection->wants_ack = true;
        return false;
    }
    packet->background =
        pace_allows(&session->pace, TRAFFIC_BACKGROUND, now_us, again_us) &&
        session->publisher->next_background(session->publisher, now_us, packet, again_us);
    return packet->background;
}

static bool choose_live(struct session *session, int64_t now_us, struct packet *packet,
                        int64_t *again_us) {
    struct broker *broker = session->broker;
    if (commands_next_reply(&broker->shared->commands, broker->queue, packet)) {
        return true;
    }
    if (pace_allows(&session->pace, TRAFFIC_LIVE, now_us, again_us)) {
        return session->publisher->next_live(session->publisher, now_us, packet, again_us);
    }
    if (!session->warned_of_values) {
        session->warned_of_values = true;
        log_warning(
            "broker %s: the site has more than the service's %u values an hour, so readings "
            "wait; publish fewer, or set `max_rate` if your server has no such limit",
            broker->settings.name, broker->dialect->limits.values_per_hour);
    }
    return false;
}

static bool choose_goodbye(struct session *session, struct packet *packet) {
    session->publisher->goodbye(session->publisher, packet);
    session->connection.said_goodbye = true;
    return true;
}

static bool choose(struct session *session, const struct mqtt *mqtt, int64_t now_us,
                   struct packet *packet, int64_t *again_us) {
    struct connection_state *connection = &session->connection;
    bool stopping = session->stopped_us != NEVER;
    if (session->publisher->leaving) {
        return choose_goodbye(session, packet);
    }
    if (!stopping && choose_heartbeat(session, mqtt, now_us, packet, again_us)) {
        return true;
    }
    /* Live traffic above the broker's rate must not keep a stored alarm back for ever. */
    if (!stopping && now_us > connection->caught_up_us + overloaded_after_us &&
        ++connection->turn % BACKGROUND_TURN == 0 &&
        choose_background(session, now_us, packet, again_us)) {
        return true;
    }
    if (now_us - flush_us < session->stopped_us && choose_live(session, now_us, packet, again_us)) {
        return true;
    }
    if (!stopping) {
        connection->caught_up_us = now_us;
        return choose_background(session, now_us, packet, again_us);
    }
    return choose_goodbye(session, packet);
}

static struct packet *free_packet(struct session *session) {
    struct packet *packet = session->packets;
    while (packet->state != PACKET_FREE) {
        packet++;
    }
    if (packet->message.payload.capacity > KEPT_PAYLOAD_BYTES) {
        text_free(&packet->message.payload);
    }
    message_clear(&packet->message);
    text_clear(&packet->correlation);
    *packet = (struct packet){.message = packet->message,
                              .correlation = packet->correlation,
                              .qos = session->connection.terms.qos};
    return packet;
}

/* False if the packet cannot go now, and has been given back. */
static bool may_go(struct session *session, struct packet *packet, int64_t now_us) {
    size_t limit = session->connection.terms.packet_bytes;
    int64_t until_us = backoff_check(&session->backoff, packet, now_us);
    if (until_us > now_us) {
        postpone(session, packet, until_us);
    } else if (limit > 0 && size_of(packet) > limit) {
        refuse(session, packet, mqtt_reason(MQTT_PACKET_TOO_LARGE));
    } else {
        return true;
    }
    if (packet->background) {
        pace_skipped(&session->pace, now_us);
    }
    return false;
}

/* ---- Sending -------------------------------------------------------------------------------- */

static void send_packet(struct session *session, struct mqtt *mqtt, struct packet *packet) {
    struct connection_state *connection = &session->connection;
    unsigned slot = (unsigned)(packet - session->packets);
    bool publish = packet->type == PACKET_PUBLISH;
    bool acknowledged = !publish || packet->qos > 0;
    packet->sent_us = connection->sent_us = monotonic_us();
    packet->message.retain &= connection->terms.retain;
    pace_sent(&session->pace, packet, packet->sent_us);
    if (acknowledged) {
        packet->state = PACKET_INFLIGHT;
        connection->inflight++;
        connection->background_inflight += packet->background;
        connection->inflight_bytes += size_of(packet);
        connection->one_alone = packet->alone;
        connection->requesting |= !publish;
    }
    if (packet->for_commands) {
        connection->subscribed_us = packet->sent_us;
    }
    connection->next = NULL;

    const char *topic = packet->message.topic.chars;
    /* At QoS 2 a command could be overtaken by the acknowledgements that date it. */
    int subscription_qos = packet->qos > 0 && !session->subscribes_at_qos0;
    bool sent = true;
    pthread_mutex_unlock(lock_of(session));
    if (publish) {
        sent = mqtt_publish(mqtt, &packet->message, packet->qos, &packet->correlation, slot);
    } else if (packet->type == PACKET_SUBSCRIBE) {
        mqtt_subscribe(mqtt, topic, subscription_qos, packet->for_commands, slot);
    } else {
        mqtt_unsubscribe(mqtt, topic, ack_timeout_us(session) + SECOND_US, slot);
    }
    pthread_mutex_lock(lock_of(session));

    if (!sent) {
        session_end(session, ENDED_BY_BROKER, 0);
    } else if (!acknowledged && is_open(session)) {
        accept_packet(session, packet);
    }
}

/* False if nothing can be done now; `again_us` is then lowered to when that may change. */
static bool step(struct session *session, struct mqtt *mqtt, int64_t now_us, int64_t *again_us) {
    struct connection_state *connection = &session->connection;
    /* Before a renewal all is acknowledged first, or it would be sent twice. */
    connection->wants_ack = connection->one_alone || connection->inflight_bytes >= WINDOW_BYTES ||
                            connection->inflight >= connection->terms.receive_maximum ||
                            (connection->said_goodbye && !connection->next) ||
                            (now_us >= connection->renew_us && session->stopped_us == NEVER);
    if (connection->wants_ack || !pace_allows(&session->pace, TRAFFIC_ANY, now_us, again_us)) {
        return false;
    }
    if (!connection->next) {
        struct packet *packet = free_packet(session);
        if (!choose(session, mqtt, now_us, packet, again_us)) {
            return false;
        }
        if (!connection->said_goodbye && !may_go(session, packet, now_us)) {
            return true;
        }
        packet->state = PACKET_NEXT;
        connection->next = packet;
    }
    const struct packet *next = connection->next;
    connection->wants_ack = ((next->alone || next->barrier) && connection->inflight > 0) ||
                            (next->type != PACKET_PUBLISH && connection->requesting);
    if (connection->wants_ack) {
        return false;
    }
    send_packet(session, mqtt, connection->next);
    return true;
}

static size_t lower_limit(size_t limit, size_t other) {
    return other != 0 && (limit == 0 || other < limit) ? other : limit;
}

static struct mqtt_terms agree_terms(const struct broker *broker, struct mqtt_terms terms) {
    const struct dialect_limits *limits = &broker->dialect->limits;
    terms.qos = terms.qos < broker->settings.qos ? terms.qos : broker->settings.qos;
    terms.retain &= broker->settings.retain;
    size_t window =
        lower_limit(terms.qos == 2 ? QOS2_WINDOW : MQTT_MAX_INFLIGHT, limits->in_flight);
    terms.receive_maximum = (unsigned)lower_limit(window, terms.receive_maximum);
    terms.packet_bytes = lower_limit(limits->payload_bytes, terms.packet_bytes);
    return terms;
}

bool session_run(struct session *session, struct mqtt *mqtt, const struct mqtt_terms *terms,
                 int64_t renew_us) {
    struct connection_state *connection = &session->connection;
    struct queue *queue = session->broker->queue;
    if (!is_open(session)) {
        return false;
    }
    connection->terms = agree_terms(session->broker, *terms);
    connection->takes_qos1 = terms->qos > 0;
    connection->renew_us = renew_us;
    connection->caught_up_us = monotonic_us();
    queue->connected = true;
    session->publisher->connected(session->publisher, connection->terms.retain);
    for (bool busy = false; is_open(session);) {
        int64_t now_us = monotonic_us();
        int64_t again_us = check_deadlines(session, now_us);
        bool was_busy = busy;
        busy = is_open(session) && step(session, mqtt, now_us, &again_us);
        if (is_open(session) && !busy) {
            outbox_notice(&session->broker->shared->outbox, queue);
            queue->batching = was_busy;
            cond_wait_until(&queue->has_work, lock_of(session),
                            was_busy ? earlier(again_us, now_us + batch_us) : again_us);
            queue->batching = false;
        }
    }
    if (session->publisher->always_with_will && session->broker->settings.mqtt5) {
        return false;
    }
    return connection->ending == ENDED_FOR_RENEWAL || goodbye_is_delivered(connection);
}

static void on_connecting(void *context, struct message *will) {
    struct publisher *publisher = ((struct session *)context)->publisher;
    if (publisher->connecting) {
        publisher->connecting(publisher, will);
    }
}

void session_prepare(struct session *session, struct mqtt_options *options) {
    session->connection = (struct connection_state){.acked_sent_us = monotonic_us()};
    session->publisher->leaving = false;
    options->context = session;
    options->connecting = on_connecting;
    options->received = on_received;
    options->acknowledged = on_acknowledged;
    options->closed = on_closed;
}

void session_init(struct session *session, struct broker *broker, struct publisher *publisher) {
    *session = (struct session){.broker = broker, .publisher = publisher, .stopped_us = NEVER};
    pace_init(&session->pace, &broker->dialect->limits, broker->settings.max_rate);
}

void session_free(struct session *session) {
    session->publisher->free(session->publisher);
    backoff_free(&session->backoff);
    for (size_t i = 0; i < MQTT_MAX_INFLIGHT; i++) {
        packet_free(&session->packets[i]);
    }
}
