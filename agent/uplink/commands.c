#include "agent/uplink/commands.h"

#include "agent/system/clock.h"
#include "agent/system/log.h"
#include "core/base/hash.h"
#include "topics/native.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_ADDRESS_BYTES = 1024, /* A response topic, correlation data or a call. */
    MAX_ANSWER_BYTES = 120 * 1024,
    MAX_REQUEST_BYTES = 512 * 1024, /* All that are remembered. */
    MAX_REPLY_BYTES = 512 * 1024,   /* All that wait. */
    ENVELOPE_BYTES = 2048,          /* Of a call's reply, around its reports. */
};

static const int64_t remembered_us = 120 * SECOND_US;

/* One broker through which a request has come, and where its sender waits, if anywhere. */
struct sender {
    struct sender *next;
    struct queue *queue;
    const struct dialect *dialect;
    struct text call, response_topic, correlation;
};

struct request {
    TAILQ_ENTRY(request) neighbours;
    uint64_t number; /* Its command's route carries it. */
    uint64_t hash;   /* Of the command; 0 if it can have no copy. */
    bool has_id, finished;
    int64_t arrived_us;
    size_t bytes;
    struct sender *senders;

    struct record **answers;
    size_t answer_count, answer_bytes;
    bool truncated;
    enum result_status status; /* Of the result that failed; else RESULT_OK. */
};

struct reply {
    TAILQ_ENTRY(reply) neighbours;
    const struct queue *queue;
    struct message message;
    struct text correlation;
};

/* ---- Replies -------------------------------------------------------------------------------- */

static size_t size_of(const struct reply *reply) {
    return sizeof *reply + reply->message.topic.capacity + reply->message.payload.capacity +
           reply->correlation.capacity;
}

/* Takes the message over. */
static void add_reply(struct commands *commands, const struct sender *sender,
                      struct message *message) {
    if (!sender->queue->connected || commands->reply_bytes >= MAX_REPLY_BYTES) {
        message_free(message);
        return;
    }
    struct reply *reply = xcalloc(1, sizeof *reply);
    reply->queue = sender->queue;
    reply->message = *message;
    text_append_bytes(&reply->correlation, text_string(&sender->correlation),
                      sender->correlation.length);
    commands->reply_bytes += size_of(reply);
    TAILQ_INSERT_TAIL(&commands->replies, reply, neighbours);
}

bool commands_next_reply(struct commands *commands, const struct queue *queue,
                         struct packet *packet) {
    struct reply *reply = TAILQ_FIRST(&commands->replies);
    while (reply && queue && reply->queue != queue) {
        reply = TAILQ_NEXT(reply, neighbours);
    }
    if (!reply) {
        return false;
    }
    TAILQ_REMOVE(&commands->replies, reply, neighbours);
    commands->reply_bytes -= size_of(reply);
    packet_free(packet);
    packet->message = reply->message;
    packet->correlation = reply->correlation;
    packet->optional = true; /* Its topic is the sender's choice. */
    free(reply);
    return true;
}

void commands_drop_replies(struct commands *commands, const struct queue *queue) {
    struct packet dropped = {0};
    while (commands_next_reply(commands, queue, &dropped)) {
    }
    packet_free(&dropped);
}

static void respond(struct commands *commands, const struct sender *sender,
                    const struct record *answer) {
    if (sender->response_topic.length > 0) {
        struct message message = {0};
        text_append(&message.topic, sender->response_topic.chars);
        record_to_json(answer, commands->run_id, &message.payload);
        add_reply(commands, sender, &message);
    }
}

/* A call has one reply, however many reports answer it. */
static void end_call(struct commands *commands, const struct request *request,
                     const struct sender *sender) {
    if (sender->call.length == 0) {
        return;
    }
    size_t limit = sender->dialect->limits.payload_bytes - ENVELOPE_BYTES;
    struct text reports = {0};
    size_t count = 0;
    for (; count < request->answer_count && reports.length + request->answers[count]->size < limit;
         count++) {
        text_append(&reports, count > 0 ? "," : "");
        record_to_json(request->answers[count], commands->run_id, &reports);
    }
    struct answer answer = {sender->call.chars, text_string(&reports), request->status,
                            request->truncated || count < request->answer_count};
    struct message message = {0};
    sender->dialect->answer(&answer, &message);
    add_reply(commands, sender, &message);
    text_free(&reports);
}

/* ---- Requests ------------------------------------------------------------------------------- */

static void sender_free(struct sender *sender) {
    text_free(&sender->call);
    text_free(&sender->response_topic);
    text_free(&sender->correlation);
    free(sender);
}

static void forget(struct commands *commands, struct request *request) {
    TAILQ_REMOVE(&commands->requests, request, neighbours);
    commands->request_bytes -= request->bytes;
    for (struct sender *sender = request->senders, *next; sender; sender = next) {
        next = sender->next;
        sender_free(sender);
    }
    for (size_t i = 0; i < request->answer_count; i++) {
        record_release(request->answers[i]);
    }
    free(request->answers);
    free(request);
}

static void count_bytes(struct commands *commands, struct request *request, size_t bytes) {
    request->bytes += bytes;
    commands->request_bytes += bytes;
}

/* An unfinished request is never forgotten. The buses' queues bound the number of those. */
static void forget_old(struct commands *commands, int64_t now_us) {
    for (struct request *request = TAILQ_FIRST(&commands->requests), *next;
         request && (request->arrived_us < now_us - remembered_us ||
                     commands->request_bytes > MAX_REQUEST_BYTES);
         request = next) {
        next = TAILQ_NEXT(request, neighbours);
        if (request->finished) {
            forget(commands, request);
        }
    }
}

static struct sender *sender_of(const struct arrival *arrival) {
    const struct mqtt_message *message = arrival->message;
    struct sender *sender = xcalloc(1, sizeof *sender);
    sender->queue = arrival->queue;
    sender->dialect = arrival->dialect;
    if (arrival->call[0]) {
        text_append(&sender->call, strlen(arrival->call) <= MAX_ADDRESS_BYTES ? arrival->call : "");
    } else if (!arrival->dialect->has_module && message->response_topic &&
               message->response_topic_length <= MAX_ADDRESS_BYTES &&
               message->correlation_length <= MAX_ADDRESS_BYTES) {
        text_append_bytes(&sender->response_topic, message->response_topic,
                          message->response_topic_length);
        text_append_bytes(&sender->correlation, message->correlation, message->correlation_length);
        if (!native_may_respond_on(arrival->base, &sender->response_topic)) {
            log_debug("will not reply on %s", sender->response_topic.chars);
            text_clear(&sender->response_topic);
        }
    }
    return sender;
}

static uint64_t hash_string(uint64_t hash, const char *string) {
    return hash_bytes(hash, string, strlen(string) + 1);
}

/* Reading twice does no harm, so only a `set` has copies. */
static uint64_t hash_of(const struct command *command, const struct sender *sender) {
    bool repeatable = sender->dialect->repeats_calls && sender->call.length > 0;
    if (command->kind != COMMAND_SET || command->fault || !(command->id || repeatable)) {
        return 0;
    }
    uint64_t hash = hash_string(HASH_START, command->device);
    hash = hash_string(hash, command->id ? command->id : "");
    for (size_t i = 0; i < command->entry_count; i++) {
        hash = hash_string(hash_string(hash, command->entries[i].point), command->entries[i].value);
    }
    return hash | 1;
}

/* The sender by which the request has come through the same broker, or NULL. */
static struct sender *sender_on_same_broker(const struct request *request,
                                            const struct sender *sender) {
    struct sender *known = request->senders;
    while (known && known->queue != sender->queue) {
        known = known->next;
    }
    return known;
}

/* On one broker, the same `id` is a new command, unless the service is repeating its call. */
static struct request *find_original(const struct commands *commands, uint64_t hash,
                                     const struct sender *sender) {
    struct request *original = NULL;
    struct request *request;
    TAILQ_FOREACH(request, &commands->requests, neighbours) {
        const struct sender *known =
            request->hash == hash ? sender_on_same_broker(request, sender) : NULL;
        if (known && sender->dialect->repeats_calls &&
            strcmp(text_string(&known->call), text_string(&sender->call)) == 0) {
            return request;
        }
        if (!original && request->hash == hash && !known && request->has_id) {
            original = request;
        }
    }
    return original;
}

static void add_sender(struct commands *commands, struct request *request, struct sender *sender) {
    sender->next = request->senders;
    request->senders = sender;
    count_bytes(commands, request,
                sizeof *sender + sender->call.capacity + sender->response_topic.capacity +
                    sender->correlation.capacity);
}

/* The answers that are still to come reach the copy's sender as they do the first. */
static void answer_copy(struct commands *commands, struct request *request, struct sender *sender) {
    bool repeated_call = sender_on_same_broker(request, sender) != NULL;
    for (size_t i = 0; i < request->answer_count; i++) {
        respond(commands, sender, request->answers[i]);
        if (!repeated_call) {
            struct report report = record_report(request->answers[i]);
            struct record *again = record_new(&report, &(struct origin){0});
            again->rank = request->answers[i]->rank;
            outbox_add(commands->outbox, sender->queue, again, false);
            record_release(again);
        }
    }
    if (request->finished) {
        end_call(commands, request, sender);
    }
    if (repeated_call) {
        sender_free(sender);
    } else {
        add_sender(commands, request, sender);
    }
}

bool commands_admit(struct commands *commands, struct command *command,
                    const struct arrival *arrival) {
    int64_t now_us = monotonic_us();
    forget_old(commands, now_us);
    struct sender *sender = sender_of(arrival);
    uint64_t hash = hash_of(command, sender);
    struct request *request = hash ? find_original(commands, hash, sender) : NULL;
    if (request) {
        log_info("%s: a command has come again through broker %s; it is answered, but not run",
                 command->device, arrival->queue->name);
        answer_copy(commands, request, sender);
        return false;
    }
    if (!hash && sender->call.length == 0 && sender->response_topic.length == 0) {
        sender_free(sender);
        return true;
    }
    request = xcalloc(1, sizeof *request);
    request->number = ++commands->last_number;
    request->hash = hash;
    request->has_id = command->id != NULL;
    request->arrived_us = now_us;
    TAILQ_INSERT_TAIL(&commands->requests, request, neighbours);
    count_bytes(commands, request, sizeof *request);
    add_sender(commands, request, sender);
    command->route = (struct reply_route){.link = request->number};
    return true;
}

static void keep_answer(struct commands *commands, struct request *request,
                        const struct report *report, struct record *record) {
    if (report->kind == REPORT_RESULT && !result_is_success(report->status) &&
        (request->status == RESULT_OK || request->status == RESULT_SKIPPED)) {
        request->status = report->status;
    }
    request->answer_bytes += record->size;
    request->truncated |= request->answer_bytes > MAX_ANSWER_BYTES;
    if (!request->truncated) {
        request->answers =
            xrealloc(request->answers, request->answer_count + 1, sizeof(struct record *));
        request->answers[request->answer_count++] = record_retain(record);
        count_bytes(commands, request, record->size);
    }
}

void commands_answer(struct commands *commands, const struct report *report,
                     struct record *record) {
    struct request *request = TAILQ_LAST(&commands->requests, requests);
    while (request && request->number != report->route->link) {
        request = TAILQ_PREV(request, requests, neighbours);
    }
    if (!request) {
        return;
    }
    keep_answer(commands, request, report, record);
    request->finished = report->last;
    for (const struct sender *sender = request->senders; sender; sender = sender->next) {
        respond(commands, sender, record);
        if (request->finished) {
            end_call(commands, request, sender);
        }
    }
    if (request->finished && !request->hash) {
        forget(commands, request);
    }
}

void commands_init(struct commands *commands, struct outbox *outbox, const char *run_id) {
    *commands = (struct commands){.outbox = outbox, .run_id = run_id};
    TAILQ_INIT(&commands->requests);
    TAILQ_INIT(&commands->replies);
}

void commands_free(struct commands *commands) {
    commands_drop_replies(commands, NULL);
    for (struct request *request = TAILQ_FIRST(&commands->requests), *next; request;
         request = next) {
        next = TAILQ_NEXT(request, neighbours);
        forget(commands, request);
    }
}
