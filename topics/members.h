/* Splits a command's payload into its members, within the limits that a command has. */
#ifndef TOPICS_MEMBERS_H
#define TOPICS_MEMBERS_H

#include "core/base/json_walk.h"
#include "core/model/command.h"

enum {
    MEMBERS_MAX_BYTES = 256 * 1024,
    MEMBERS_MAX_DEPTH = 32,
    MEMBERS_MAX_COUNT = COMMAND_MAX_ENTRIES + 1, /* And an id. */
};

struct member {
    char *key; /* Decoded. */
    struct span value;
};

struct members {
    struct member list[MEMBERS_MAX_COUNT];
    size_t count;
};

/* Faults are constant sentences for the sender; NULL means none. */

/* What no payload may be, JSON or not: too large, too deep, or holding a NUL. */
const char *payload_fault(struct span payload);

/* After a fault, `members` holds those before it. The values point into `json`. */
const char *members_split(struct span json, struct members *members);
struct span members_find(const struct members *members, const char *key);
void members_free(struct members *members);

#endif
