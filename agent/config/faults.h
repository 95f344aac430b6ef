/* What is wrong with a configuration, collected so that one run reports all of it. */
#ifndef AGENT_CONFIG_FAULTS_H
#define AGENT_CONFIG_FAULTS_H

#include "core/base/memory.h"
#include "core/base/text.h"

#include <stdbool.h>

struct place {
    const char *file; /* Must outlive the list. */
    unsigned line;    /* 0: the file as a whole. */
};

enum severity { SEVERITY_FAULT, SEVERITY_WARNING };

/* A zeroed list is empty. */
struct faults {
    struct finding *findings;
    size_t kept;
    size_t counts[2]; /* By severity. */
    bool left_out[2];
    struct arena texts;
};

__attribute__((format(printf, 4, 0))) void faults_vadd(struct faults *faults,
                                                       enum severity severity, struct place place,
                                                       const char *format, va_list arguments);
__attribute__((format(printf, 3, 4))) void fault_at(struct faults *faults, struct place place,
                                                    const char *format, ...);
__attribute__((format(printf, 3, 4))) void warning_at(struct faults *faults, struct place place,
                                                      const char *format, ...);

bool faults_any(const struct faults *faults); /* Warnings do not count. */
/* True once the list takes no more faults, so that looking for them is a waste. */
bool faults_overflow(const struct faults *faults);
/* Appends a line for each, in the order of the files, and empties the list. */
void faults_flush(struct faults *faults, struct text *messages);
/* Empties the list without showing it. */
void faults_discard(struct faults *faults);

#endif
