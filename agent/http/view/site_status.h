/* What the page and the metrics show of the reports that have passed. Bus threads write to it; one
 * other thread configures and reads it. Its lock is held only to copy one device or one journal. */
#ifndef AGENT_HTTP_VIEW_SITE_STATUS_H
#define AGENT_HTTP_VIEW_SITE_STATUS_H

#include "agent/http/view/alarms.h"
#include "agent/http/view/journal.h"
#include "agent/http/view/series.h"
#include "agent/instrument/instrument.h"

enum { MAX_PLOTS = 16, RESULT_STATUSES = RESULT_UNKNOWN + 1 };

struct plot {
    char point[72];
    struct series series;
};

struct device_status {
    char *name, *port;
    int address;
    int64_t interval_us;
    uint64_t fingerprint;

    struct schema *schema;
    char *reading; /* Its members. NULL while the device is offline: an old value is no value. */
    int64_t read_at_us;
    uint64_t readings, events, results[RESULT_STATUSES];
    struct alarms alarms;
    struct plot *plots;
    size_t plot_count;
};

enum journal_kind { JOURNAL_EVENTS, JOURNAL_COMMANDS };

struct site_status;

struct site_status *site_status_new(const char *name);
void site_status_free(struct site_status *site);
/* Devices that have not changed keep their history. */
void site_status_configure(struct site_status *site, struct instrument *const *instruments,
                           size_t count);
void site_status_observe(struct site_status *site, const struct report *report);

const char *site_status_name(const struct site_status *site);
size_t site_status_device_count(const struct site_status *site);
/* A copy of a device, counted in the order of the configuration. */
struct device_status site_status_device(struct site_status *site, size_t index, bool with_plots);
void device_status_free(struct device_status *status);
void site_status_journal(struct site_status *site, enum journal_kind kind, struct journal *copy);

/* True of the points that the page puts first. */
bool point_is_featured(const struct schema *schema, const np_point *point);
/* The thermostat whose measured temperature this is, or NULL. */
const np_thermostat *thermostat_measured_by(const struct schema *schema, const np_point *point);

#endif
