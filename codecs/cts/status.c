/* The status with its faults and flags, and the digital channels. */
#include "codecs/cts/chamber.h"

#include <cjson/cJSON.h>

enum { LAST_WARNING_CODE = 6 };

static const char *const event_types[] = {"fault", "fault_cleared", "warning", "warning_cleared",
                                          NULL};
static const char *const *const fault_events = event_types;
static const char *const *const warning_events = event_types + 2;

/* clang-format off */
static const np_point points[] = {
    {POINT_RUNNING, "running", "Running", NP_BOOLEAN,
     NP_READ | NP_WRITE | NP_RUN_SWITCH | NP_MAIN, .group = GROUP_STATUS},
    {POINT_FAULT, "fault", "Fault", NP_BOOLEAN,
     NP_READ | NP_MAIN, .group = GROUP_STATUS, .device_class = "problem"},
    {POINT_FAULT_CODE, "fault_code", "Fault code", NP_NUMBER,
     NP_READ, .group = GROUP_STATUS, .icon = "mdi:alert-circle-outline"},
    {POINT_FAULT_TEXT, "fault_text", "Fault text", NP_TEXT,
     NP_READ, .group = GROUP_STATUS, .icon = "mdi:alert-circle-outline"},
    {POINT_FAULTS, "faults", "Faults", NP_EVENT,
     NP_READ | NP_MAIN, .group = GROUP_STATUS, .options = event_types, .icon = "mdi:bell-outline"},
    {POINT_ACKNOWLEDGE, "acknowledge_fault", "Acknowledge fault", NP_ACTION,
     NP_WRITE | NP_GUARDED, .group = GROUP_STATUS, .icon = "mdi:alert-circle-check-outline"},
    {POINT_STATUS_FLAGS, "status_flags", "Status flags", NP_TEXT,
     NP_READ | NP_RARE, .group = GROUP_STATUS},
};
/* clang-format on */

static void declare_switches(np_device *device, struct cts_switches switches, int first_id,
                             int group) {
    for (size_t i = 0; i < switches.count; i++) {
        const struct cts_switch *item = &switches.items[i];
        np_point point = {
            .id = first_id + item->index,
            .name = item->name,
            .label = item->label,
            .type = NP_BOOLEAN,
            .flags = NP_READ | NP_MAIN | (item->writable ? NP_WRITE : 0),
            .group = group,
        };
        np_declare(device, &point, 1);
    }
}

void cts_declare_status(np_device *device) {
    const struct cts_chamber *chamber = device->state;
    np_declare(device, points, NP_COUNT(points));
    declare_switches(device, chamber->flags, POINT_FLAG, GROUP_STATUS);
    declare_switches(device, chamber->digital, POINT_DIGITAL, GROUP_DIGITAL);
    np_point digits = {
        .id = POINT_DIGITAL_CHANNELS,
        .name = "digital_channels",
        .label = "Digital channels",
        .type = NP_TEXT,
        .flags = NP_READ | NP_RARE | (chamber->digital.count ? 0 : NP_SETTING),
        .group = GROUP_DIGITAL,
    };
    np_declare(device, &digits, 1);
}

/* From Latin-1, with blanks for control characters and none at either end. */
static void tidy_text(const struct cts_reply *reply, char *text) {
    size_t length = 0;
    size_t visible = 0;
    for (size_t i = 0; i < reply->length; i++) {
        uint8_t character = (uint8_t)reply->text[i];
        if (character <= ' ' || (character >= 0x7F && character <= 0xA0)) {
            text[length] = ' ';
            length += length > 0;
            continue;
        }
        if (character > 0x7F) {
            text[length++] = (char)(0xC0U | character >> 6U);
            character = 0x80U | (character & 0x3FU);
        }
        text[length++] = (char)character;
        visible = length;
    }
    text[visible] = '\0';
}

static void emit_alarm(np_device *device, const char *event_type, const struct cts_alarm *alarm) {
    cJSON *details = cJSON_CreateObject();
    cJSON_AddNumberToObject(details, "code", alarm->code);
    cJSON_AddItemToObject(details, "text",
                          *alarm->text ? cJSON_CreateString(alarm->text) : cJSON_CreateNull());
    char *json = cJSON_PrintUnformatted(details);
    device->host->emit_event(device, POINT_FAULTS, event_type, json);
    cJSON_free(json);
    cJSON_Delete(details);
}

/* A code that gives way to another is reported as a new alarm, with no `cleared` in between. */
static void report_change(np_device *device, struct cts_alarm *reported,
                          const struct cts_alarm *seen, const char *const *events) {
    if (seen->present && (!reported->present || reported->code != seen->code)) {
        *reported = *seen;
        emit_alarm(device, events[0], reported);
    } else if (!seen->present && reported->present) {
        reported->present = false;
        emit_alarm(device, events[1], reported);
    }
}

/* Reads the status into `status`, and emits an event for each change. The text is NULL if it is
 * unknown. */
static np_status fetch_status(np_device *device, struct cts_reply *status, struct cts_alarm *seen,
                              const char **text) {
    struct cts_chamber *chamber = device->state;
    NP_TRY(cts_ask(device, status, "S"));
    uint8_t code = (uint8_t)status->text[CTS_LAST_FLAG];
    *seen = (struct cts_alarm){.present = status->text[CTS_FAULT - 1] == '1',
                               .code = code == '0' ? 0 : code};
    np_status outcome = NP_OK;
    if (seen->present || seen->code != 0) {
        /* The event is emitted only once, also without its text, so the text gets two tries. */
        struct cts_reply reply;
        outcome = cts_ask_twice(device, &reply, "F");
        if (outcome == NP_OK) {
            tidy_text(&reply, seen->text);
        }
    }
    *text = outcome == NP_OK ? seen->text : NULL;
    report_change(device, &chamber->fault, seen, fault_events);
    if (!seen->present) { /* A fault's code hides a warning's. */
        /* The code of a fault that is over may linger, and is no warning. */
        bool lingers = seen->code > LAST_WARNING_CODE && seen->code == chamber->fault.code;
        chamber->fault.code = lingers ? seen->code : 0;
        struct cts_alarm warning = *seen;
        warning.present = seen->code != 0 && !lingers;
        report_change(device, &chamber->warning, &warning, warning_events);
    }
    return outcome == NP_ABORTED ? outcome : NP_OK;
}

np_status cts_read_status(np_device *device) {
    struct cts_reply status;
    struct cts_alarm seen;
    const char *text = NULL;
    NP_TRY(fetch_status(device, &status, &seen, &text));
    bool running = status.text[CTS_START - 1] == '1';
    ((struct cts_chamber *)device->state)->working = running && !seen.present;
    np_emit_boolean(device, POINT_RUNNING, running);
    np_emit_boolean(device, POINT_FAULT, seen.present);
    np_emit_number(device, POINT_FAULT_CODE, seen.code, 0);
    if (text) {
        np_emit_text(device, POINT_FAULT_TEXT, text);
    }
    for (int index = CTS_FIRST_FLAG; index <= CTS_LAST_FLAG; index++) {
        np_emit_boolean(device, POINT_FLAG + index, status.text[index - 1] == '1');
    }
    status.text[CTS_LAST_FLAG] = '\0';
    np_emit_text(device, POINT_STATUS_FLAGS, status.text + CTS_FIRST_FLAG - 1);
    return NP_OK;
}

np_status cts_acknowledge_fault(np_device *device) {
    /* A fault that came after the last poll must not go unseen. */
    struct cts_reply reply;
    struct cts_alarm seen;
    const char *text = NULL;
    NP_TRY(fetch_status(device, &reply, &seen, &text));
    return cts_ask(device, &reply, "s%d 0", CTS_FAULT);
}

np_status cts_read_digital(np_device *device) {
    const struct cts_chamber *chamber = device->state;
    struct cts_reply reply;
    NP_TRY(cts_ask(device, &reply, "O"));
    np_emit_text(device, POINT_DIGITAL_CHANNELS, reply.text);
    for (size_t i = 0; i < chamber->digital.count; i++) {
        int index = chamber->digital.items[i].index;
        if ((size_t)index < reply.length) {
            np_emit_boolean(device, POINT_DIGITAL + index, reply.text[index] == '1');
        }
    }
    return NP_OK;
}
