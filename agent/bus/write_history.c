#include "agent/bus/write_history.h"

#include "agent/system/clock.h"
#include "core/base/memory.h"

#include <stdlib.h>
#include <string.h>

void write_history_free(struct write_history *history) {
    for (size_t i = 0; i < history->point_count; i++) {
        free(history->points[i].point);
    }
    free(history->points);
    *history = (struct write_history){0};
}

struct last_write *write_history_find(const struct write_history *history, const char *point) {
    for (size_t i = 0; i < history->point_count; i++) {
        if (strcmp(history->points[i].point, point) == 0) {
            return &history->points[i];
        }
    }
    return NULL;
}

struct last_write *write_history_note(struct write_history *history, const char *point) {
    struct last_write *last = write_history_find(history, point);
    if (!last) {
        history->points = xrealloc(history->points, history->point_count + 1, sizeof *last);
        last = &history->points[history->point_count++];
        *last = (struct last_write){.point = xstrdup(point)};
    }
    return last;
}

void write_history_doubt(struct write_history *history, int64_t until_us) {
    history->doubt_until_us = later(history->doubt_until_us, until_us);
}
