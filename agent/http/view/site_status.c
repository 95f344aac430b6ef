#include "agent/http/view/site_status.h"

#include "agent/http/view/reading.h"
#include "agent/system/clock.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct site_status {
    char *name;
    pthread_mutex_t lock;
    struct device_status **devices, **by_name;
    size_t count;
    struct journal journals[2];
};

const np_thermostat *thermostat_measured_by(const struct schema *schema, const np_point *point) {
    for (size_t i = 0; i < schema->thermostat_count; i++) {
        if (strcmp(schema->thermostats[i].temperature, point->name) == 0) {
            return &schema->thermostats[i];
        }
    }
    return NULL;
}

bool point_is_featured(const struct schema *schema, const np_point *point) {
    return point_is_in_state(point) &&
           ((point->flags & NP_MAIN) || thermostat_measured_by(schema, point));
}

/* ---- The list of devices -------------------------------------------------------------------- */

static int is_named(const void *name, const void *device) {
    return strcmp(name, (*(struct device_status *const *)device)->name);
}

static int in_name_order(const void *a, const void *b) {
    return is_named((*(struct device_status *const *)a)->name, b);
}

static struct device_status *find(struct device_status **by_name, size_t count, const char *name) {
    struct device_status **found =
        count ? bsearch(name, by_name, count, sizeof(struct device_status *), is_named) : NULL;
    return found ? *found : NULL;
}

static struct device_status *status_new(const struct instrument *instrument) {
    const struct device_settings *settings = &instrument->settings;
    struct device_status *status = xcalloc(1, sizeof *status);
    status->name = xstrdup(settings->name);
    status->port = xstrdup(settings->port);
    status->address = settings->address;
    status->interval_us = settings->interval_us;
    status->fingerprint = settings->fingerprint;
    status->schema = schema_retain(instrument->schema);
    return status;
}

void device_status_free(struct device_status *status) {
    free(status->name);
    free(status->port);
    schema_release(status->schema);
    free(status->reading);
    free(status->plots);
}

void site_status_configure(struct site_status *site, struct instrument *const *instruments,
                           size_t count) {
    struct device_status **devices = xcalloc(count, sizeof(struct device_status *));
    struct device_status **by_name = xcalloc(count, sizeof(struct device_status *));
    for (size_t i = 0; i < count; i++) {
        const struct device_settings *settings = &instruments[i]->settings;
        struct device_status *known = find(site->by_name, site->count, settings->name);
        bool unchanged = known && known->fingerprint == settings->fingerprint;
        by_name[i] = devices[i] = unchanged ? known : status_new(instruments[i]);
    }
    qsort(by_name, count, sizeof(struct device_status *), in_name_order);

    struct device_status **old = site->devices;
    size_t old_count = site->count;
    pthread_mutex_lock(&site->lock);
    free(site->by_name);
    site->devices = devices;
    site->by_name = by_name;
    site->count = count;
    pthread_mutex_unlock(&site->lock);

    for (size_t i = 0; i < old_count; i++) {
        if (find(by_name, count, old[i]->name) != old[i]) {
            device_status_free(old[i]);
            free(old[i]);
        }
    }
    free(old);
}

struct site_status *site_status_new(const char *name) {
    struct site_status *site = xcalloc(1, sizeof *site);
    site->name = xstrdup(name);
    pthread_mutex_init(&site->lock, NULL);
    return site;
}

void site_status_free(struct site_status *site) {
    site_status_configure(site, NULL, 0);
    pthread_mutex_destroy(&site->lock);
    free(site->devices);
    free(site->by_name);
    free(site->name);
    free(site);
}

/* ---- Writing -------------------------------------------------------------------------------- */

/* A setting without a unit, such as a program's number, is no quantity. */
static bool is_plotted(const struct schema *schema, const np_point *point) {
    return point->type == NP_NUMBER && point_is_featured(schema, point) &&
           (point->unit || !(point->flags & NP_WRITE));
}

/* NULL once the device has all the plots that it may. */
static struct plot *plot_for(struct device_status *status, const char *point) {
    for (size_t i = 0; i < status->plot_count; i++) {
        if (strcmp(status->plots[i].point, point) == 0) {
            return &status->plots[i];
        }
    }
    if (status->plot_count == MAX_PLOTS) {
        return NULL;
    }
    status->plots = xrealloc(status->plots, status->plot_count + 1, sizeof *status->plots);
    struct plot *plot = memset(&status->plots[status->plot_count++], 0, sizeof *plot);
    snprintf(plot->point, sizeof plot->point, "%s", point);
    return plot;
}

static void take_reading(struct device_status *status, const struct report *report) {
    free(status->reading);
    status->reading = xstrdup(report->members);
    status->read_at_us = report->monotonic_us;
    status->readings++;
    alarms_follow_reading(&status->alarms, report->members);
    struct json_walk reading = json_walk_members(status->reading);
    for (size_t i = 0; i < status->schema->point_count; i++) {
        const np_point *point = &status->schema->points[i].declared;
        if (!is_plotted(status->schema, point)) {
            continue;
        }
        struct span value = reading_next(&reading, point);
        struct plot *plot = span_is_number(value) ? plot_for(status, point->name) : NULL;
        if (plot) {
            series_add(&plot->series, report->monotonic_us, strtod(value.start, NULL));
        }
    }
}

static void update_device(struct device_status *status, const struct report *report) {
    if (report->kind == REPORT_READING) {
        take_reading(status, report);
    } else if (report->kind == REPORT_SCHEMA) {
        schema_retain(report->schema);
        schema_release(status->schema);
        status->schema = report->schema;
    } else if (report->kind == REPORT_AVAILABILITY && !report->online) {
        free(status->reading);
        status->reading = NULL;
    } else if (report->kind == REPORT_EVENT) {
        status->events++;
        alarms_observe(&status->alarms, status->schema, report);
    } else if (report->kind == REPORT_RESULT) {
        status->results[report->status]++;
    }
}

static bool is_noteworthy(const struct report *report) {
    return report->kind == REPORT_EVENT || report->kind == REPORT_AVAILABILITY ||
           (report->kind == REPORT_RESULT && report->status != RESULT_SUPERSEDED);
}

/* Commands have a journal of their own, so that a flood of them cannot push an alarm out. */
static void note(struct site_status *site, const struct report *report) {
    struct journal_entry entry = journal_describe(report);
    enum journal_kind kind = report->kind == REPORT_RESULT ? JOURNAL_COMMANDS : JOURNAL_EVENTS;
    pthread_mutex_lock(&site->lock);
    journal_add(&site->journals[kind], &entry);
    pthread_mutex_unlock(&site->lock);
}

void site_status_observe(struct site_status *site, const struct report *report) {
    if (!report->device) {
        return;
    }
    pthread_mutex_lock(&site->lock);
    struct device_status *status = find(site->by_name, site->count, report->device);
    if (status) {
        update_device(status, report);
    }
    pthread_mutex_unlock(&site->lock);
    if (is_noteworthy(report)) {
        note(site, report);
    }
}

/* ---- Reading -------------------------------------------------------------------------------- */

const char *site_status_name(const struct site_status *site) {
    return site->name;
}

size_t site_status_device_count(const struct site_status *site) {
    return site->count;
}

struct device_status site_status_device(struct site_status *site, size_t index, bool with_plots) {
    pthread_mutex_lock(&site->lock);
    const struct device_status *status = site->devices[index];
    struct device_status copy = *status;
    copy.name = xstrdup(status->name);
    copy.port = xstrdup(status->port);
    copy.schema = schema_retain(status->schema);
    copy.reading = xstrdup(status->reading);
    copy.plot_count = with_plots ? status->plot_count : 0;
    copy.plots = xcalloc(copy.plot_count, sizeof *copy.plots);
    for (size_t i = 0; i < copy.plot_count; i++) {
        copy.plots[i] = status->plots[i];
    }
    pthread_mutex_unlock(&site->lock);
    alarms_expire(&copy.alarms, monotonic_us());
    return copy;
}

void site_status_journal(struct site_status *site, enum journal_kind kind, struct journal *copy) {
    pthread_mutex_lock(&site->lock);
    *copy = site->journals[kind];
    pthread_mutex_unlock(&site->lock);
}
