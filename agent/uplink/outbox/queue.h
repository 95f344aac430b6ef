/* What is owed to one broker, as far as it is in memory. Used under the uplink's lock.
 *
 *     add ──▶ live ────────────────────────────▶ sent ──▶ acknowledged
 *               ▼  the broker is away or slow     ▲  │
 *             late ───────────────────────────────┤  ▼  refused
 *               ▼  stored                         │ held, until queue_hold's time
 *             (disk only) ──▶ recalled ───────────┘
 */
#ifndef AGENT_UPLINK_OUTBOX_QUEUE_H
#define AGENT_UPLINK_OUTBOX_QUEUE_H

#include "agent/uplink/outbox/record.h"

#include <pthread.h>
#include <sys/queue.h>

enum storage { IN_MEMORY, BEING_STORED, STORED, RECALLED };

TAILQ_HEAD(entries, entry);

struct entry {
    struct record *record;
    enum storage storage;
    int64_t unconfirmed_us; /* For the session: when it was sent, if it awaits confirmation. */
    struct entries *list;   /* The one of the diagram that it is in. */
    TAILQ_ENTRY(entry) in_list, in_order;
};

struct queue {
    struct queue *next; /* Never changes. */
    char *name;
    bool in_use; /* The broker is configured. */
    bool connected;
    pthread_cond_t has_work; /* The broker's link waits on it. */
    _Atomic bool batching;   /* The link will soon look by itself; a routine reading can wait. */

    struct entries live, late[RANK_COUNT], recalled, sent, held;
    struct entries delivered; /* Their rows are still to be deleted. */
    struct entries by_id;     /* All that are owed and were not recalled, linked by `in_order`. */
    size_t live_count, unstored_count, recalled_count, bytes;
    bool fell_behind; /* Readings went from live to late; the publisher resets it. */

    /* The backlog: what is on disk alone. */
    bool has_backlog;
    bool more_to_recall;                  /* The last batch was full. */
    uint64_t newest_evicted;              /* The newest id that has left memory. */
    struct position cursor[RANK_COUNT];   /* Rows up to here have been recalled. */
    struct position returned[RANK_COUNT]; /* Before the oldest recalled row that was not taken. */
    int64_t retry_us;                     /* When to go back for that row and for `held`. */
    int64_t next_recall_us;
    int64_t rows;
    uint64_t dropped;
};

struct queue *queue_create(const char *name, struct queue *next);
void queue_destroy(struct queue *queue);

/* Retains the record. Past the bound on memory, drops the oldest of the last rank. */
void queue_add(struct queue *queue, struct record *record);
/* False while the record is in memory alone. */
bool queue_is_safe(const struct queue *queue, uint64_t id);
uint64_t queue_depth(const struct queue *queue);

/* ---- For the link. An entry that is taken counts as sent; NULL if there is none. ------------- */

struct entry *queue_take_live(struct queue *queue);
/* By rank, then oldest first. Lowers `again_us` to when held entries are due. */
struct entry *queue_take_backlog(struct queue *queue, int64_t now_us, int64_t *again_us);
struct entry *queue_take_reading(struct queue *queue, const struct record *reading);

/* Each sent entry ends in one of these three ways, or with the connection. */
void queue_delivered(struct queue *queue, struct entry *entry);
void queue_make_late(struct queue *queue, struct entry *entry);
/* The backlog goes on without it, and comes back for it from `until_us` on. */
void queue_hold(struct queue *queue, struct entry *entry, int64_t until_us);
/* What is held is due now. */
void queue_retry_held(struct queue *queue);
/* All that was live, sent or held joins the backlog. */
void queue_disconnect(struct queue *queue);

/* ---- For the writer ------------------------------------------------------------------------- */

/* When the first entry must go to disk, or NEVER. */
int64_t queue_store_by_us(const struct queue *queue);
/* Ends BEING_STORED one way or the other. What is stored and not live or sent leaves memory. */
void queue_stored(struct queue *queue, bool success, int64_t now_us);
void queue_forget_delivered(struct queue *queue);
bool queue_wants_backlog(const struct queue *queue);
/* Rows of this run from this id on must not be recalled: they may be in memory too. */
uint64_t queue_oldest_stored(const struct queue *queue);
/* Retains the record. */
void queue_recall(struct queue *queue, struct record *record);

#endif
