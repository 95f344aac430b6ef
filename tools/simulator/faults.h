/* What can be made to go wrong, as it does on real wiring. docs/simulator.md describes each. */
#ifndef TOOLS_SIMULATOR_FAULTS_H
#define TOOLS_SIMULATOR_FAULTS_H

#include "core/base/text.h"

#include <stdbool.h>
#include <stdio.h>

enum fault_kind {
    /* Of one instrument. */
    FAULT_DEAD,
    FAULT_IGNORE,
    FAULT_GAP,
    FAULT_BUSY,
    FAULT_LOSE,
    FAULT_SHOW_LATE,
    FAULT_DROP,
    FAULT_LOSE_ACK,
    FAULT_REPLY,
    FAULT_CORRUPT,
    FAULT_CUT,
    FAULT_BEFORE,
    FAULT_TAIL,
    FAULT_STRAY,
    FAULT_LATE,
    FAULT_PIECES,
    FAULT_CLOSE,
    /* Of the whole line. */
    FAULT_ECHO,
    FAULT_NOISE,
    FAULT_UNPLUGGED,
    FAULT_BLOCKED,
    FAULT_DEAF,
    FAULT_IDLE_CLOSE,
    FAULT_ONE_SEAT,
    FAULT_MASTER,
    FAULT_KINDS,
};

enum { FIRST_LINE_FAULT = FAULT_ECHO, FAULT_MAX_BYTES = 512 };

struct fault_bytes {
    size_t length;
    char bytes[FAULT_MAX_BYTES];
};

/* A zeroed one is off. */
struct fault {
    double times;      /* How often it will still apply; may be infinite. */
    int every, passed; /* It applies to each `every`th request; so many have passed since. */
    double number;
    struct fault_bytes bytes;
    struct fault_bytes on; /* It applies only to requests that contain these. */
};

/* Parses NAME[=VALUE][,MODIFIER=VALUE]... The value "off" ends a fault. */
bool fault_parse(const char *description, enum fault_kind *kind, struct fault *fault,
                 struct text *error);
/* Whether the fault applies to this request. That uses up one of its times. */
bool fault_applies(struct fault *fault, const struct text *request);
void faults_print_help(FILE *stream);

static inline bool fault_is_on(const struct fault *fault) {
    return fault->times > 0;
}

#endif
