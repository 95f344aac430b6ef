/* The configured devices: the last that is known of each, and how much of it each broker has been
 * told. Used under the uplink's lock. */
#ifndef AGENT_UPLINK_DEVICES_H
#define AGENT_UPLINK_DEVICES_H

#include "agent/config/config.h"
#include "agent/uplink/outbox/record.h"

enum { DEVICE_EVENTS = 10, DEVICE_MAX_RETAINED = 8 };

/* A device at one broker. It is that broker's publisher's, and begins as zeros. */
struct published {
    unsigned dirty; /* A bit for each retained topic that is behind. */
    int64_t not_before_us[DEVICE_MAX_RETAINED];
    uint64_t state_id; /* Of the last reading that went out as state. */
    bool repeat_state; /* That reading is to go out once more. */

    size_t discovery_cursor;
    bool claimed;  /* The broker has been told whose device it is. */
    bool in_doubt; /* The broker retains topics that can be judged only once it has answered. */
};

struct device_entry {
    char *name;
    uint64_t fingerprint;
    struct schema *schema;
    bool answered; /* Until the instrument has, the schema is all that any model may have. */
    bool tried, online;
    char *reason;                         /* Why it is offline, or NULL. */
    struct record *reading;               /* NULL while it is offline. */
    struct record *result;                /* The last that tells how a command ended. */
    struct record *events[DEVICE_EVENTS]; /* The newest first; NULL where there are fewer. */
    struct published *published;          /* By the broker's slot. */
};

struct devices {
    struct device_entry *list; /* Sorted by name. Its entries move at a reload. */
    size_t count;
    size_t slots;
};

/* Takes from `old` what it knows of devices that stay. A device whose settings have changed gets a
 * new schema, so what is left in `old` with a schema has been replaced or removed. */
struct devices devices_configure(const struct config *config, struct devices *old);
void devices_free(struct devices *devices);

struct device_entry *devices_find(const struct devices *devices, const char *name); /* Or NULL. */

/* Takes note of a report. `record` is NULL for those without members. */
void device_entry_update(struct device_entry *device, const struct report *report,
                         struct record *record);
/* Takes note of an event that an earlier run has left in the outbox. */
void device_entry_recall_event(struct device_entry *device, struct record *event);

#endif
