#include "agent/uplink/outbox/queue.h"

#include "agent/system/clock.h"

#include <stdlib.h>

enum {
    MAX_BYTES = 4 * 1024 * 1024, /* Reached only while the disk fails or cannot keep up. */
    MAX_LIVE_ANSWERS = 256,
};

/* How long past its storing an entry stays live. */
static const int64_t stays_live_us = 1500 * MILLISECOND_US;

/* ---- Entries -------------------------------------------------------------------------------- */

static bool is_unstored(const struct entry *entry) {
    return entry->storage == IN_MEMORY || entry->storage == BEING_STORED;
}

static void unlist(struct queue *queue, struct entry *entry) {
    if (entry->list) {
        TAILQ_REMOVE(entry->list, entry, in_list);
        queue->live_count -= entry->list == &queue->live;
        entry->list = NULL;
    }
}

static struct entry *move_to(struct queue *queue, struct entries *list, struct entry *entry) {
    if (entry) {
        unlist(queue, entry);
        TAILQ_INSERT_TAIL(list, entry, in_list);
        queue->live_count += list == &queue->live;
        entry->list = list;
    }
    return entry;
}

static struct entry *entry_new(struct record *record, enum storage storage) {
    struct entry *entry = xcalloc(1, sizeof *entry);
    entry->record = record_retain(record);
    entry->storage = storage;
    return entry;
}

static void entry_free(struct entry *entry) {
    record_release(entry->record);
    free(entry);
}

/* For an entry that is owed no more, or only on disk. */
static void remove_entry(struct queue *queue, struct entry *entry) {
    unlist(queue, entry);
    if (entry->storage == RECALLED) {
        queue->recalled_count--;
    } else {
        TAILQ_REMOVE(&queue->by_id, entry, in_order);
        queue->unstored_count -= is_unstored(entry);
        queue->bytes -= entry->record->size;
    }
}

static void evict(struct queue *queue, struct entry *entry) {
    const struct record *record = entry->record;
    struct position *returned = &queue->returned[record->rank];
    struct position before = {record->origin.run, record->id - 1};
    if (entry->storage == IN_MEMORY) {
        queue->dropped++;
    } else if (entry->storage != RECALLED) {
        queue->has_backlog = true;
        queue->newest_evicted =
            record->id > queue->newest_evicted ? record->id : queue->newest_evicted;
    } else if (returned->run == 0 || position_precedes(before, *returned)) {
        *returned = before;
    }
    remove_entry(queue, entry);
    entry_free(entry);
}

void queue_make_late(struct queue *queue, struct entry *entry) {
    if (!is_unstored(entry)) {
        evict(queue, entry);
        return;
    }
    unlist(queue, entry);
    entry->unconfirmed_us = 0;
    entry->list = &queue->late[entry->record->rank];
    struct entry *older = TAILQ_LAST(entry->list, entries);
    while (older && older->record->id > entry->record->id) {
        older = TAILQ_PREV(older, entries, in_list);
    }
    if (older) {
        TAILQ_INSERT_AFTER(entry->list, older, entry, in_list);
    } else {
        TAILQ_INSERT_HEAD(entry->list, entry, in_list);
    }
}

/* Takes the list's entries that were due on disk before `limit_us`. */
static void make_all_late(struct queue *queue, struct entries *list, int64_t limit_us) {
    for (struct entry *entry = TAILQ_FIRST(list), *next;
         entry && entry->record->store_by_us < limit_us; entry = next) {
        next = TAILQ_NEXT(entry, in_list);
        queue_make_late(queue, entry);
        queue->fell_behind = true;
    }
}

/* ---- The queue ------------------------------------------------------------------------------ */

struct queue *queue_create(const char *name, struct queue *next) {
    struct queue *queue = xcalloc(1, sizeof *queue);
    queue->next = next;
    queue->name = xstrdup(name);
    queue->retry_us = NEVER;
    pthread_cond_init(&queue->has_work, NULL);
    struct entries *lists[] = {&queue->live, &queue->recalled,  &queue->sent,
                               &queue->held, &queue->delivered, &queue->by_id};
    for (size_t i = 0; i < NP_COUNT(lists); i++) {
        TAILQ_INIT(lists[i]);
    }
    for (int rank = 0; rank < RANK_COUNT; rank++) {
        TAILQ_INIT(&queue->late[rank]);
    }
    return queue;
}

static void drop_down_to(struct queue *queue, size_t bytes) {
    make_all_late(queue, &queue->live, NEVER);
    make_all_late(queue, &queue->held, NEVER);
    for (int rank = RANK_COUNT - 1; rank >= 0; rank--) {
        for (struct entry *entry = TAILQ_FIRST(&queue->late[rank]), *next;
             entry && queue->bytes > bytes; entry = next) {
            next = TAILQ_NEXT(entry, in_list);
            evict(queue, entry);
        }
    }
}

void queue_destroy(struct queue *queue) {
    queue_disconnect(queue);
    drop_down_to(queue, 0);
    queue_forget_delivered(queue);
    pthread_cond_destroy(&queue->has_work);
    free(queue->name);
    free(queue);
}

void queue_add(struct queue *queue, struct record *record) {
    struct entry *entry = entry_new(record, IN_MEMORY);
    TAILQ_INSERT_TAIL(&queue->by_id, entry, in_order);
    queue->unstored_count++;
    queue->bytes += record->size;
    /* The answers to a flood of commands must not hold up the readings. */
    bool flooded = record->kind != REPORT_READING && record->kind != REPORT_EVENT &&
                   queue->live_count >= MAX_LIVE_ANSWERS;
    if (queue->connected && !flooded) {
        move_to(queue, &queue->live, entry);
    } else {
        queue_make_late(queue, entry);
    }
    if (queue->bytes > MAX_BYTES) {
        drop_down_to(queue, MAX_BYTES);
    }
}

bool queue_is_safe(const struct queue *queue, uint64_t id) {
    const struct entry *entry = TAILQ_FIRST(&queue->by_id);
    while (entry && entry->record->id < id) {
        entry = TAILQ_NEXT(entry, in_order);
    }
    return !entry || entry->record->id != id || !is_unstored(entry);
}

uint64_t queue_depth(const struct queue *queue) {
    return (uint64_t)queue->rows + queue->unstored_count;
}

/* ---- For the link --------------------------------------------------------------------------- */

static void go_back(struct queue *queue) {
    make_all_late(queue, &queue->held, NEVER);
    for (int rank = 0; rank < RANK_COUNT; rank++) {
        struct position returned = queue->returned[rank];
        if (returned.run != 0 && position_precedes(returned, queue->cursor[rank])) {
            queue->cursor[rank] = returned;
            queue->has_backlog = true;
        }
        queue->returned[rank] = (struct position){0};
    }
    queue->retry_us = NEVER;
}

struct entry *queue_take_live(struct queue *queue) {
    return move_to(queue, &queue->sent, TAILQ_FIRST(&queue->live));
}

struct entry *queue_take_backlog(struct queue *queue, int64_t now_us, int64_t *again_us) {
    /* Refused rows are tried again only at the backlog's end, or they could keep it from there. */
    if (now_us < queue->retry_us) {
        *again_us = earlier(*again_us, queue->retry_us);
    } else if (!queue->more_to_recall && queue->recalled_count == 0) {
        go_back(queue);
    }
    struct entry *entry = TAILQ_FIRST(&queue->recalled);
    /* Behind a backlog on disk, late entries wait to be stored and recalled in their turn. */
    for (int rank = 0; !entry && !queue->has_backlog && rank < RANK_COUNT; rank++) {
        entry = TAILQ_FIRST(&queue->late[rank]);
    }
    return move_to(queue, &queue->sent, entry);
}

struct entry *queue_take_reading(struct queue *queue, const struct record *reading) {
    struct entry *entry = TAILQ_LAST(&queue->by_id, entries);
    while (entry && entry->record->id > reading->id) {
        entry = TAILQ_PREV(entry, entries, in_order);
    }
    bool waits = entry && entry->record == reading && entry->list != &queue->sent;
    return waits ? move_to(queue, &queue->sent, entry) : NULL;
}

void queue_delivered(struct queue *queue, struct entry *entry) {
    remove_entry(queue, entry);
    if (entry->storage == IN_MEMORY) {
        entry_free(entry);
    } else {
        move_to(queue, &queue->delivered, entry);
    }
}

void queue_hold(struct queue *queue, struct entry *entry, int64_t until_us) {
    queue->retry_us = earlier(queue->retry_us, until_us);
    if (is_unstored(entry)) {
        move_to(queue, &queue->held, entry);
    } else {
        evict(queue, entry);
    }
}

void queue_retry_held(struct queue *queue) {
    queue->retry_us = 0;
}

void queue_disconnect(struct queue *queue) {
    queue->connected = false;
    make_all_late(queue, &queue->sent, NEVER);
    make_all_late(queue, &queue->live, NEVER);
    make_all_late(queue, &queue->recalled, NEVER);
    go_back(queue);
}

/* ---- For the writer ------------------------------------------------------------------------- */

int64_t queue_store_by_us(const struct queue *queue) {
    int64_t due_us = NEVER;
    const struct entry *entry;
    TAILQ_FOREACH(entry, &queue->by_id, in_order) {
        if (entry->storage == IN_MEMORY) {
            due_us = earlier(due_us, entry->record->store_by_us);
        }
    }
    return due_us;
}

void queue_stored(struct queue *queue, bool success, int64_t now_us) {
    for (struct entry *entry = TAILQ_FIRST(&queue->by_id), *next; entry; entry = next) {
        next = TAILQ_NEXT(entry, in_order);
        if (entry->storage == BEING_STORED) {
            entry->storage = success ? STORED : IN_MEMORY;
            queue->unstored_count -= success;
        }
        if (entry->storage == STORED && entry->list != &queue->live &&
            entry->list != &queue->sent) {
            evict(queue, entry);
        }
    }
    make_all_late(queue, &queue->live, now_us - stays_live_us);
}

void queue_forget_delivered(struct queue *queue) {
    for (struct entry *entry = TAILQ_FIRST(&queue->delivered), *next; entry; entry = next) {
        next = TAILQ_NEXT(entry, in_list);
        entry_free(entry);
    }
    TAILQ_INIT(&queue->delivered);
}

bool queue_wants_backlog(const struct queue *queue) {
    return queue->connected && queue->has_backlog && queue->recalled_count == 0;
}

uint64_t queue_oldest_stored(const struct queue *queue) {
    const struct entry *entry = TAILQ_FIRST(&queue->by_id);
    while (entry && entry->storage != STORED) {
        entry = TAILQ_NEXT(entry, in_order);
    }
    return entry ? entry->record->id : INT64_MAX;
}

void queue_recall(struct queue *queue, struct record *record) {
    move_to(queue, &queue->recalled, entry_new(record, RECALLED));
    queue->recalled_count++;
    queue->cursor[record->rank] = record_position(record);
}
