/* The database's file: opened when needed, set aside when damaged, tried again after a failure, and
 * removed when it has been empty for a while. For the writer's thread. */
#ifndef AGENT_UPLINK_OUTBOX_STORE_H
#define AGENT_UPLINK_OUTBOX_STORE_H

#include "agent/uplink/outbox/database.h"

struct store {
    char *folder, *path, *run_id, *boot_id;
    const struct database_functions *functions;
    struct database *database; /* NULL while closed. */
    /* Counts the times that rows may have come to light: an opening, or writes working again. */
    unsigned generation;
    struct text fault; /* Why the last write failed; empty if it did not. */
    int64_t retry_us;  /* With a fault. */
    int64_t used_us;
    int64_t wall_offset_us; /* As last written. */
};

void store_init(struct store *store, const char *folder, const char *site, const char *run_id);
void store_free(struct store *store);

/* Opens what an earlier run has left, or else sees whether a file could be made. */
void store_inspect(struct store *store);
/* False if the added rows are not on disk. The removed ones may then still be there. */
bool store_update(struct store *store, struct update *update);
/* Stops short if it fails. */
void store_recall(struct store *store, struct recall *recall);
struct tally store_tally(struct store *store, const char *broker);
struct totals store_totals(const struct store *store);
/* Returns when it next has something to do by itself. */
int64_t store_tidy(struct store *store);

#endif
