/* Something that the agent has to tell, before any dialect has given it a topic. A report is only
 * lent: whoever keeps it copies what it needs. */
#ifndef CORE_MODEL_REPORT_H
#define CORE_MODEL_REPORT_H

#include "core/model/command.h"
#include "core/model/schema.h"

enum report_kind {
    REPORT_SCHEMA,       /* The instrument has answered, or its declaration has changed. */
    REPORT_AVAILABILITY, /* After the first attempt to reach it, and on each change. */
    REPORT_READING,      /* "temperature":24.4,"dew_point":null */
    REPORT_EVENT,        /* "event_type":"alarm","point":"alarms","code":3 */
    REPORT_RESULT,       /* "id":"a1","point":"cooling","status":"ok","requested":true,... */
    REPORT_DOCUMENT,     /* A document's members, or one page's. */
    REPORT_DIAGNOSTICS,  /* "version":"1.0.0",...; of no device. */
};

enum result_status {
    RESULT_OK,
    RESULT_ACKNOWLEDGED,
    RESULT_SENT,
    RESULT_UNCHANGED,
    RESULT_DIFFERS, /* From here on, failures. */
    RESULT_REJECTED,
    RESULT_REFUSED,
    RESULT_SUPERSEDED,
    RESULT_SKIPPED,
    RESULT_EXPIRED,
    RESULT_UNKNOWN,
};

struct report {
    enum report_kind kind;
    const char *device;
    /* When it happened, on the monotonic clock. The wall time is derived as late as possible, so
     * that a step of the system clock corrects what is still waiting. */
    int64_t monotonic_us;
    const char *members; /* The inside of a JSON object, without time, run_id and seq. */

    struct schema *schema; /* SCHEMA; may be retained. */
    bool online;           /* AVAILABILITY */
    const char *reason;    /* AVAILABILITY: why it is offline; may be NULL. */
    uint64_t seq;          /* READING: counts the device's readings in this run. */
    bool routine;          /* READING: nobody waits for it, so it may leave in a batch. */
    bool unchanged;       /* READING: too like the last one to be published; for the status page. */
    const char *document; /* DOCUMENT: its name. */
    const char *records;  /* DOCUMENT, of a page: its list from after the [, within `members`. */
    bool irreplaceable;   /* EVENT: the instrument will not give it again. */
    enum result_status status; /* RESULT */

    /* On the reports that answer a command: its results, or its document's pages, or the reading
     * that a `get` asked for. Every command ends with exactly one report that is `last`. */
    const struct reply_route *route;
    bool last;
};

const char *result_status_name(enum result_status status);
bool result_is_success(enum result_status status);

/* Appends the report as one object. A reading, event or result begins with its `time`; a reading
 * goes on with `run_id` and `seq`, unless `run_id` is NULL. For reports that have members. */
void report_to_json(const struct report *report, int64_t unix_ms, const char *run_id,
                    struct text *json);

#endif
