#include "agent/uplink/outbox/outbox.h"

#include "agent/system/clock.h"
#include "agent/system/log.h"
#include "agent/system/thread.h"
#include "core/base/json.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

enum { CROWDED_BYTES = 1024 * 1024 }; /* A queue that holds more is stored at once. */

/* A report is promised to be on disk after a second, and the disk may need half of that. */
static const int64_t grace_us = 500 * MILLISECOND_US;
/* A broker nearby acknowledges within this time, which saves the write. */
static const int64_t irreplaceable_grace_us = 20 * MILLISECOND_US;
/* When the backlog is nearly empty, recalls are spaced out, since each one ends in a commit. */
static const int64_t recall_gap_us = 250 * MILLISECOND_US;
static const int64_t hung_after_us = 10 * SECOND_US;
static const int64_t stop_within_us = 3 * SECOND_US;
static const int64_t drops_logged_every_us = 60 * SECOND_US;

static void wake_writer_at(struct outbox *outbox, int64_t due_us) {
    if (due_us < outbox->writer_due_us) {
        outbox->writer_due_us = due_us;
        int64_t wait_us = later(due_us - monotonic_us(), 1); /* 0 would disarm it. */
        timerfd_settime(outbox->timer, 0, &(struct itimerspec){.it_value = timespec_of(wait_us)},
                        NULL);
    }
}

static bool disk_hangs(const struct outbox *outbox) {
    return outbox->on_disk_since_us < monotonic_us() - hung_after_us;
}

static uint64_t count_dropped(const struct outbox *outbox) {
    uint64_t dropped = 0;
    for (const struct queue *queue = outbox->queues; queue; queue = queue->next) {
        dropped += queue->dropped;
    }
    return dropped;
}

/* ---- The writer ----------------------------------------------------------------------------- */

/* Buses take the lock, so it is let go for each call into the store. */
static void begin_disk_work(struct outbox *outbox) {
    outbox->on_disk_since_us = monotonic_us();
    pthread_mutex_unlock(outbox->lock);
}

static void end_disk_work(struct outbox *outbox) {
    struct store *store = &outbox->store;
    pthread_mutex_lock(outbox->lock);
    outbox->on_disk_since_us = NEVER;
    for (struct queue *queue = outbox->queues; queue; queue = queue->next) {
        struct tally tally = store_tally(store, queue->name);
        queue->rows = tally.rows;
        queue->dropped += (uint64_t)tally.dropped;
        if (outbox->generation != store->generation) {
            memset(queue->cursor, 0, sizeof queue->cursor);
            queue->has_backlog |= tally.rows > 0;
        }
    }
    outbox->generation = store->generation;
    outbox->bytes = store_totals(store).bytes;
    text_clear(&outbox->fault);
    text_append(&outbox->fault, text_string(&store->fault));
}

static void rows_add(struct rows *rows, const struct queue *queue, struct record *record) {
    if (rows->count == rows->capacity) {
        rows->capacity = rows->capacity * 2 + 16;
        rows->list = xrealloc(rows->list, rows->capacity, sizeof *rows->list);
    }
    rows->list[rows->count++] = (struct row){queue->name, record_retain(record)};
}

static void rows_free(struct rows *rows) {
    for (size_t i = 0; i < rows->count; i++) {
        record_release(rows->list[i].record);
    }
    free(rows->list);
}

static void write_changes(struct outbox *outbox, bool everything) {
    struct update update = {.max_bytes = outbox->max_bytes};
    int64_t now_us = monotonic_us();
    bool awaits_retry = outbox->fault.length > 0 && now_us < outbox->store.retry_us;
    for (struct queue *queue = outbox->queues; queue; queue = queue->next) {
        struct entry *entry;
        TAILQ_FOREACH(entry, &queue->delivered, in_list) {
            rows_add(&update.removed, queue, entry->record);
        }
        queue_forget_delivered(queue);
        /* When one entry is due, all are stored, since commits are what wears the disk. */
        bool due = everything || queue->bytes > CROWDED_BYTES || queue_store_by_us(queue) <= now_us;
        TAILQ_FOREACH(entry, &queue->by_id, in_order) {
            if (due && !awaits_retry && entry->storage == IN_MEMORY) {
                entry->storage = BEING_STORED;
                rows_add(&update.added, queue, entry->record);
            }
        }
    }
    begin_disk_work(outbox);
    bool success = store_update(&outbox->store, &update);
    end_disk_work(outbox);
    for (struct queue *queue = outbox->queues; queue; queue = queue->next) {
        queue_stored(queue, success, monotonic_us());
    }
    rows_free(&update.added);
    rows_free(&update.removed);
}

static void recall_batch(struct outbox *outbox, struct queue *queue) {
    /* Rows that were delivered during the last write are still there. */
    if (!queue_wants_backlog(queue) || !TAILQ_EMPTY(&queue->delivered)) {
        return;
    }
    struct recall batch = {.broker = queue->name, .before_id = queue_oldest_stored(queue)};
    memcpy(batch.after, queue->cursor, sizeof batch.after);
    begin_disk_work(outbox);
    store_recall(&outbox->store, &batch);
    end_disk_work(outbox);
    /* If the link has gone back or lost its connection meanwhile, it calls the writer again. */
    bool wanted = queue->connected && memcmp(batch.after, queue->cursor, sizeof batch.after) == 0;
    for (size_t i = 0; i < batch.count; i++) {
        if (wanted) {
            queue_recall(queue, batch.records[i]);
        }
        record_release(batch.records[i]);
    }
    if (wanted && batch.count == 0 && batch.before_id > queue->newest_evicted) {
        queue->has_backlog = false;
    }
    queue->more_to_recall = batch.full;
    queue->next_recall_us = batch.full ? 0 : monotonic_us() + recall_gap_us;
    pthread_cond_signal(&queue->has_work);
}

static void log_drops(struct outbox *outbox) {
    uint64_t dropped = count_dropped(outbox);
    if (dropped > outbox->drops_logged &&
        (monotonic_us() >= outbox->next_log_us || outbox->stopping)) {
        log_warning("outbox: full; dropped the %" PRIu64
                    " oldest messages, rejections and readings first%s",
                    dropped - outbox->drops_logged,
                    outbox->fault.length > 0 ? "" : "; `outbox.max_mb` sets its size");
        outbox->drops_logged = dropped;
        outbox->next_log_us = monotonic_us() + drops_logged_every_us;
    }
}

static void log_what_waits(const struct outbox *outbox) {
    int64_t orphans = store_totals(&outbox->store).rows;
    for (const struct queue *queue = outbox->queues; queue; queue = queue->next) {
        orphans -= queue->rows;
        if (queue->rows > 0) {
            log_info("outbox: %" PRId64 " messages wait for broker %s", queue->rows, queue->name);
        }
    }
    if (orphans > 0) {
        log_warning("outbox: %" PRId64 " messages wait for a broker whose `name` is no longer "
                    "configured; they stay until their room is needed",
                    orphans);
    }
}

static void work(struct outbox *outbox, bool everything) {
    outbox->writer_due_us = NEVER;
    write_changes(outbox, everything);
    for (struct queue *queue = outbox->queues; queue; queue = queue->next) {
        recall_batch(outbox, queue);
    }
    begin_disk_work(outbox);
    int64_t next_us = store_tidy(&outbox->store);
    end_disk_work(outbox);
    log_drops(outbox);
    for (struct queue *queue = outbox->queues; queue; queue = queue->next) {
        next_us = earlier(next_us, outbox->fault.length > 0 ? NEVER : queue_store_by_us(queue));
        outbox_notice(outbox, queue);
        if (queue->fell_behind) {
            pthread_cond_signal(&queue->has_work);
        }
    }
    wake_writer_at(outbox, next_us);
}

static void *run_writer(void *argument) {
    struct outbox *outbox = argument;
    store_inspect(&outbox->store);
    end_disk_work(outbox);
    log_what_waits(outbox);
    while (!outbox->stopping) {
        work(outbox, false);
        pthread_mutex_unlock(outbox->lock);
        while (read(outbox->timer, &(uint64_t){0}, sizeof(uint64_t)) < 0 && errno == EINTR) {
        }
        pthread_mutex_lock(outbox->lock);
    }
    outbox->store.retry_us = 0;
    work(outbox, true);
    pthread_mutex_unlock(outbox->lock);
    store_free(&outbox->store);
    pthread_mutex_lock(outbox->lock);
    outbox->stopped = true;
    pthread_cond_signal(&outbox->has_stopped);
    pthread_mutex_unlock(outbox->lock);
    return NULL;
}

/* ---- For the other threads ------------------------------------------------------------------ */

void outbox_init(struct outbox *outbox, pthread_mutex_t *lock, const char *folder, const char *site,
                 const char *run_id) {
    *outbox = (struct outbox){
        .lock = lock,
        .timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC),
        .has_stopped = PTHREAD_COND_INITIALIZER,
    };
    if (outbox->timer < 0) {
        log_error("cannot open a descriptor: %s", strerror(errno));
        abort();
    }
    store_init(&outbox->store, folder, site, run_id);
}

void outbox_start(struct outbox *outbox) {
    outbox->on_disk_since_us = monotonic_us();
    outbox->writer = thread_start("outbox", run_writer, outbox);
}

bool outbox_stop(struct outbox *outbox) {
    outbox->stopping = true;
    wake_writer_at(outbox, 0);
    int64_t deadline_us = monotonic_us() + stop_within_us;
    while (!outbox->stopped && monotonic_us() < deadline_us) {
        cond_wait_until(&outbox->has_stopped, outbox->lock, deadline_us);
    }
    if (outbox->stopped) {
        pthread_join(outbox->writer, NULL);
    } else {
        log_error("outbox: the disk does not answer; what waits in memory may be lost");
        pthread_detach(outbox->writer);
    }
    return outbox->stopped;
}

void outbox_free(struct outbox *outbox) {
    text_free(&outbox->fault);
    close(outbox->timer);
    for (struct queue *queue = outbox->queues, *next; queue; queue = next) {
        next = queue->next;
        queue_destroy(queue);
    }
}

struct queue *outbox_open_queue(struct outbox *outbox, const char *name) {
    struct queue *queue = outbox->queues;
    while (queue && strcmp(queue->name, name) != 0) {
        queue = queue->next;
    }
    if (!queue) {
        queue = outbox->queues = queue_create(name, outbox->queues);
        queue->has_backlog = true; /* Until the writer has looked. */
    }
    queue->in_use = true;
    return queue;
}

void outbox_add(struct outbox *outbox, struct queue *only, struct record *record,
                bool irreplaceable) {
    record->store_by_us = monotonic_us() + (irreplaceable ? irreplaceable_grace_us : grace_us);
    int64_t due_us = record->store_by_us;
    record->id = ++outbox->last_id;
    for (struct queue *queue = outbox->queues; queue; queue = queue->next) {
        if (only ? queue == only : queue->in_use) {
            queue_add(queue, record);
            due_us = queue->bytes > CROWDED_BYTES && outbox->fault.length == 0 ? 0 : due_us;
        }
    }
    wake_writer_at(outbox, due_us);
}

bool outbox_is_safe(const struct outbox *outbox, uint64_t id) {
    bool all = true;
    bool any = false;
    for (const struct queue *queue = outbox->queues; queue; queue = queue->next) {
        if (queue->in_use) {
            bool safe = queue_is_safe(queue, id);
            all &= safe;
            any |= safe;
        }
    }
    /* Without a disk, waiting for a dead broker would keep the next alarms from the others. */
    return all || (any && (outbox->fault.length > 0 || disk_hangs(outbox)));
}

void outbox_notice(struct outbox *outbox, const struct queue *queue) {
    if (queue_wants_backlog(queue)) {
        wake_writer_at(outbox, queue->next_recall_us);
    } else if (!TAILQ_EMPTY(&queue->delivered)) {
        wake_writer_at(outbox, monotonic_us() + grace_us);
    }
}

/* NULL if there is none. */
static const char *fault_of(const struct outbox *outbox) {
    if (disk_hangs(outbox)) {
        return "the disk does not answer";
    }
    return outbox->fault.length > 0 ? outbox->fault.chars : NULL;
}

bool outbox_is_well(const struct outbox *outbox, struct text *reason) {
    const char *fault = fault_of(outbox);
    if (fault) {
        text_printf(reason, "outbox: %s", fault);
    }
    return !fault;
}

void outbox_diagnose(const struct outbox *outbox, struct text *json) {
    uint64_t depth = 0;
    for (const struct queue *queue = outbox->queues; queue; queue = queue->next) {
        depth += queue->in_use ? queue_depth(queue) : 0;
    }
    json_add_raw(json, "outbox", "{");
    json_add_integer(json, "depth", (int64_t)depth);
    json_add_integer(json, "dropped", (int64_t)count_dropped(outbox));
    json_add_integer(json, "bytes", outbox->bytes);
    json_add_integer(json, "max_bytes", outbox->max_bytes);
    json_add_string(json, "fault", fault_of(outbox));
    text_append(json, "}");
}
