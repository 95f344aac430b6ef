/* The outbox on disk. It is a module, so that SQLite is loaded only once a broker has fallen
 * behind. module/layout.h has the stored format. */
#ifndef AGENT_UPLINK_OUTBOX_DATABASE_H
#define AGENT_UPLINK_OUTBOX_DATABASE_H

#include "agent/system/install.h"
#include "agent/uplink/outbox/record.h"

#define DATABASE_MODULE "outbox"

enum database_status {
    DATABASE_OK,
    DATABASE_FAILED,  /* For now: the disk is full, say. Nothing has changed. */
    DATABASE_DAMAGED, /* For good. */
};

/* A record that is owed to a broker. */
struct row {
    const char *broker;
    struct record *record;
};

struct rows {
    struct row *list;
    size_t count, capacity;
};

struct update {
    struct rows removed, added;
    int64_t max_bytes; /* Rows are dropped to stay within it. */
    int64_t wall_offset_us;
    bool probe; /* Write something, even if there is nothing to. */
};

enum { RECALL_MAX_RECORDS = 512, RECALL_MAX_BYTES = 128 * 1024 };

/* One batch of a broker's backlog. */
struct recall {
    const char *broker;
    struct position after[RANK_COUNT];
    uint64_t before_id; /* Applies to this run. */

    struct record *records[RECALL_MAX_RECORDS]; /* The caller releases them. */
    size_t count, bytes;
    bool full;
};

/* Of one broker. */
struct tally {
    int64_t rows;
    int64_t dropped; /* Since it was last asked. */
};

/* Of all brokers, configured or not. */
struct totals {
    int64_t rows, bytes;
    int64_t damaged_rows; /* As far as they have been met. */
};

struct database;

/* A failure appends its cause to `error`. */
struct database_functions {
    /* Creates the file if there is none. One from a newer release fails, and is left untouched. */
    enum database_status (*open)(const char *path, const char *run_id, const char *boot_id,
                                 struct database **database, struct text *error);
    void (*close)(struct database *database);
    /* One transaction, which is on the disk when this returns. */
    enum database_status (*update)(struct database *database, const struct update *update,
                                   struct text *error);
    /* By rank, then oldest first. Rows that fail their checksum are passed over, and stay. */
    enum database_status (*recall)(struct database *database, struct recall *recall,
                                   struct text *error);
    struct tally (*tally)(struct database *database, const char *broker);
    struct totals (*totals)(const struct database *database);
};

extern MODULE_EXPORT const struct database_functions ninepin_database;

#endif
