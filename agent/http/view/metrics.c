#include "agent/http/view/metrics.h"

#include "agent/http/view/reading.h"
#include "agent/system/clock.h"
#include "core/base/utf8.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The name tells the type, as Prometheus's conventions have it. */
static void begin_family(struct text *out, const char *name, const char *help) {
    bool counter = strstr(name, "_total");
    text_printf(out, "# HELP ninepin_%s %s\n# TYPE ninepin_%s %s\n", name, help, name,
                counter ? "counter" : "gauge");
}

static void add_label(struct text *out, const char *name, const char *value) {
    struct text utf8 = {0};
    utf8_append(&utf8, value ? value : "");
    text_printf(out, "%s%s=\"", out->chars[out->length - 1] == '{' ? "" : ",", name);
    for (const char *at = text_string(&utf8); *at; at++) {
        text_append(out, strchr("\\\"\n", *at) ? "\\" : "");
        text_append_bytes(out, *at == '\n' ? "n" : at, 1);
    }
    text_append(out, "\"");
    text_free(&utf8);
}

static void begin_sample(struct text *out, const char *name, const char *label, const char *value) {
    text_printf(out, "ninepin_%s{", name);
    add_label(out, label, value);
}

/* ---- From the diagnostics ------------------------------------------------------------------- */

static const struct figure {
    enum diagnostics_section section;
    const char *key;
    double divisor;
    const char *name, *help;
} figures[] = {
    {OF_AGENT, "uptime", 1, "uptime_seconds", "Time since the agent started."},
    {OF_AGENT, "log_dropped", 1, "log_dropped_total", "Log lines that were not read in time."},
    {OF_BROKERS, "connected", 1, "broker_connected", "1 while the broker is connected."},
    {OF_BROKERS, "connects", 1, "broker_connects_total", "Connections made."},
    {OF_BROKERS, "delivered", 1, "broker_delivered_total", "Messages delivered."},
    {OF_BROKERS, "refused", 1, "broker_refused_total", "Messages that it refused."},
    {OF_BROKERS, "dropped", 1, "broker_dropped_total", "Messages that it never got."},
    {OF_BROKERS, "waiting", 1, "broker_waiting_messages", "Messages yet to be delivered."},
    {OF_OUTBOX, "depth", 1, "outbox_messages", "Messages that wait for a broker."},
    {OF_OUTBOX, "bytes", 1, "outbox_size_bytes", "The outbox's size on disk."},
    {OF_OUTBOX, "dropped", 1, "outbox_dropped_total", "Messages lost for want of room."},
    {OF_BUSES, "open", 1, "bus_open", "1 while the port is open."},
    {OF_BUSES, "load", 1, "bus_load_ratio", "The share of time that the bus is busy."},
    {OF_DEVICES, "online", 1, "device_online", "1 while the instrument answers."},
    {OF_DEVICES, "exchanges", 1, "device_exchanges_total", "Requests sent."},
    {OF_DEVICES, "timeouts", 1, "device_timeouts_total", "Requests with no reply."},
    {OF_DEVICES, "bad_frames", 1, "device_bad_frames_total", "Damaged replies."},
    {OF_DEVICES, "reply_ms", 1000, "device_reply_seconds", "Recent mean reply time."},
};

static void add_figure(struct text *out, const struct figure *figure,
                       const struct diagnostics_entry *entry) {
    static const char *const labels[DIAGNOSTICS_SECTIONS] = {
        [OF_BROKERS] = "broker", [OF_BUSES] = "port", [OF_DEVICES] = "device"};
    double value = diagnostics_number(entry->figures, figure->key);
    if (isnan(value)) {
        return;
    }
    if (labels[figure->section]) {
        begin_sample(out, figure->name, labels[figure->section], entry->name);
        text_append(out, "}");
    } else {
        text_printf(out, "ninepin_%s", figure->name);
    }
    text_printf(out, " %.15g\n", value / figure->divisor);
}

static void add_figures(struct text *out, const struct figure *figure,
                        const struct diagnostics *diagnostics) {
    const struct diagnostics_list *section = &diagnostics->sections[figure->section];
    begin_family(out, figure->name, figure->help);
    for (size_t i = 0; i < section->count; i++) {
        add_figure(out, figure, &section->entries[i]);
    }
}

/* ---- From the reports ----------------------------------------------------------------------- */

static void add_info(struct text *out, const char *name, const struct device_status *status) {
    begin_sample(out, name, "device", status->name);
    add_label(out, "label", status->schema->label);
    add_label(out, "codec", status->schema->codec);
    add_label(out, "port", status->port);
    add_label(out, "model", schema_identity(status->schema, "model"));
    add_label(out, "serial_number", schema_identity(status->schema, "serial_number"));
    text_append(out, "} 1\n");
}

static void add_readings(struct text *out, const char *name, const struct device_status *status) {
    begin_sample(out, name, "device", status->name);
    text_printf(out, "} %" PRIu64 "\n", status->readings);
}

static void add_events(struct text *out, const char *name, const struct device_status *status) {
    begin_sample(out, name, "device", status->name);
    text_printf(out, "} %" PRIu64 "\n", status->events);
}

static void add_results(struct text *out, const char *name, const struct device_status *status) {
    for (enum result_status result = RESULT_OK; result <= RESULT_UNKNOWN; result++) {
        if (status->results[result] > 0) {
            begin_sample(out, name, "device", status->name);
            add_label(out, "status", result_status_name(result));
            text_printf(out, "} %" PRIu64 "\n", status->results[result]);
        }
    }
}

static void add_time(struct text *out, const char *name, const struct device_status *status) {
    if (status->readings > 0) {
        begin_sample(out, name, "device", status->name);
        text_printf(out, "} %.3f\n", (double)unix_ms_at(status->read_at_us) / 1e3);
    }
}

static void add_values(struct text *out, const char *name, const struct device_status *status) {
    struct json_walk reading = json_walk_members(status->reading);
    for (size_t i = 0; i < status->schema->point_count; i++) {
        const np_point *point = &status->schema->points[i].declared;
        struct span value = reading_next(&reading, point);
        if (!value.start || value.start[0] == '"') {
            continue;
        }
        if (!span_is_number(value)) {
            value = (struct span){span_is_true(value) ? "1" : "0", 1};
        }
        begin_sample(out, name, "device", status->name);
        add_label(out, "point", point->name);
        if (point->unit) {
            add_label(out, "unit", point->unit);
        }
        text_printf(out, "} %.*s\n", (int)value.length, value.start);
    }
}

static const struct family {
    void (*add)(struct text *out, const char *name, const struct device_status *status);
    const char *name, *help;
} families[] = {
    {add_info, "device_info", "What the device is."},
    {add_readings, "device_readings_total", "Readings taken."},
    {add_events, "device_events_total", "Alarms and other events."},
    {add_results, "device_results_total", "Results of commands, by status."},
    {add_time, "device_last_reading_timestamp_seconds", "When the last reading was taken."},
    {add_values, "reading", "A point's present value; 1 or 0 for a switch. Absent if unknown."},
};

void metrics_render(struct site_status *site, const struct diagnostics *diagnostics,
                    struct text *out) {
    begin_family(out, "info", "The agent's site and version.");
    begin_sample(out, "info", "site", site_status_name(site));
    add_label(out, "version", NINEPIN_VERSION);
    text_append(out, "} 1\n");
    for (size_t i = 0; i < NP_COUNT(figures); i++) {
        add_figures(out, &figures[i], diagnostics);
    }

    size_t count = site_status_device_count(site);
    struct device_status *devices = xcalloc(count, sizeof *devices);
    for (size_t i = 0; i < count; i++) {
        devices[i] = site_status_device(site, i, false);
    }
    for (const struct family *family = families; family < families + NP_COUNT(families); family++) {
        begin_family(out, family->name, family->help);
        for (size_t i = 0; i < count; i++) {
            family->add(out, family->name, &devices[i]);
        }
    }
    for (size_t i = 0; i < count; i++) {
        device_status_free(&devices[i]);
    }
    free(devices);
}
