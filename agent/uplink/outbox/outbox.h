/* Everything that is owed to the brokers: a queue for each, and the writer, the thread that does
 * the disk work. What a broker has not acknowledged within half a second is stored; what it has
 * acknowledged since is deleted; and a backlog is recalled one batch at a time.
 *
 * Used under the uplink's lock, but for outbox_init and outbox_free. */
#ifndef AGENT_UPLINK_OUTBOX_OUTBOX_H
#define AGENT_UPLINK_OUTBOX_OUTBOX_H

#include "agent/uplink/outbox/queue.h"
#include "agent/uplink/outbox/store.h"

struct outbox {
    pthread_mutex_t *lock;
    /* Only ever grows at the front, so that a list once seen can be walked without the lock. */
    struct queue *queues;
    uint64_t last_id;
    int64_t max_bytes;

    pthread_t writer;
    int timer; /* The writer sleeps on it, so that setting it wakes nobody. */
    int64_t writer_due_us;
    int64_t on_disk_since_us; /* NEVER unless the writer is waiting for the disk. */
    bool stopping, stopped;
    pthread_cond_t has_stopped;
    uint64_t drops_logged;
    int64_t next_log_us;

    struct store store; /* The writer's alone. For others it copies: */
    unsigned generation;
    int64_t bytes;
    struct text fault;
};

void outbox_init(struct outbox *outbox, pthread_mutex_t *lock, const char *folder, const char *site,
                 const char *run_id);
/* Once the first queues are open and `max_bytes` is set. */
void outbox_start(struct outbox *outbox);
/* Stores what is still owed. False if the disk hangs; the outbox must then not be freed. */
bool outbox_stop(struct outbox *outbox);
void outbox_free(struct outbox *outbox);

/* The broker's queue, from now on in use. */
struct queue *outbox_open_queue(struct outbox *outbox, const char *name);

/* Gives the record its id, and makes it owed to one broker, or with NULL to each. */
void outbox_add(struct outbox *outbox, struct queue *only, struct record *record,
                bool irreplaceable);
bool outbox_is_safe(const struct outbox *outbox, uint64_t id);
/* Call after a link has changed its queue, which may now have work for the writer. */
void outbox_notice(struct outbox *outbox, const struct queue *queue);

/* Appends the member "outbox". */
void outbox_diagnose(const struct outbox *outbox, struct text *json);
bool outbox_is_well(const struct outbox *outbox, struct text *reason);

#endif
