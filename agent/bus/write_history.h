/* What a device's earlier writes mean for its later ones. It outlasts a reload. */
#ifndef AGENT_BUS_WRITE_HISTORY_H
#define AGENT_BUS_WRITE_HISTORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct last_write {
    char *point;
    int64_t stored_us; /* Of a stored setting, for `write_gap`; or 0. */
    bool unconfirmed;  /* It ended as `unknown`, perhaps between the value and its commit. */
};

struct write_history {
    struct last_write *points;
    size_t point_count;
    int64_t doubt_until_us;    /* Until then a write that was not confirmed may still show. */
    int64_t starting_until_us; /* Until then a write to another point may start the machine. */
    int64_t settling_until_us; /* Until then no write but a stop is sent: one that could not be
                                * read back may not show yet. */
};

void write_history_free(struct write_history *history);

/* NULL if the point has no entry. */
struct last_write *write_history_find(const struct write_history *history, const char *point);
/* Adds the entry if there is none. */
struct last_write *write_history_note(struct write_history *history, const char *point);
/* A write has ended unconfirmed, and may show until `until_us`. */
void write_history_doubt(struct write_history *history, int64_t until_us);

#endif
