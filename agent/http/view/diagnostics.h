/* The agent's diagnostics, split into the entries that the page and the metrics look at. */
#ifndef AGENT_HTTP_VIEW_DIAGNOSTICS_H
#define AGENT_HTTP_VIEW_DIAGNOSTICS_H

#include "core/base/json_walk.h"

/* The figures of one thing, as a JSON object. */
struct diagnostics_entry {
    char *name; /* NULL for the agent and the outbox. */
    struct span figures;
};

enum diagnostics_section {
    OF_AGENT, /* These two have one entry. */
    OF_OUTBOX,
    OF_BROKERS,
    OF_BUSES,
    OF_DEVICES,
    DIAGNOSTICS_SECTIONS,
};

struct diagnostics {
    char *json;
    struct diagnostics_list {
        struct diagnostics_entry *entries;
        size_t count;
    } sections[DIAGNOSTICS_SECTIONS];
};

/* Takes `json` over, which is from malloc. */
struct diagnostics diagnostics_split(char *json);
void diagnostics_free(struct diagnostics *diagnostics);

/* Absent if there is no such device. */
struct span diagnostics_of_device(const struct diagnostics *diagnostics, const char *name);
/* One figure of an entry. A switch is 1 or 0, and anything else that is no number NaN. */
double diagnostics_number(struct span figures, const char *key);

#endif
