/* The cabinet's messages. It gives each of them once. */
#include "codecs/climate-cabinet/cabinet.h"
#include "codecs/common/bytes.h"

#include <stdio.h>
#include <string.h>

enum {
    YEAR = 0,
    MONTH = 2,
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    TEXT,
    STATUS = 9,
    OFFSET,
    ALARM_LENGTH = 12
};

/* Firmware X.17. */
static const struct {
    int code;
    const char *text;
} texts[] = {
    {106, "cabinet service interval"},
    {107, "cold machine service interval"},
    {108, "illumination service interval"},
    {109, "illumination service interval"},
    {136, "temperature pre-alarm"},
    {137, "temperature main alarm"},
    {138, "humidity pre-alarm"},
    {139, "humidity main alarm"},
    {140, "conductivity pre-alarm"},
    {141, "conductivity main alarm"},
    {281, "sensor temperature 1"},
    {282, "sensor temperature 2"},
    {283, "sensor temperature 3"},
    {284, "sensor humidity"},
    {285, "sensor conductivity"},
    {286, "cold: no pressure"},
    {287, "cold: pressure too high"},
    {288, "door open"},
    {289, "emergency exit"},
    {290, "emergency program"},
    {291, "water low"},
    {292, "water bad"},
    {293, "temperature too high"},
    {294, "temperature too low"},
    {295, "ventilation error"},
    {296, "humidity too high"},
    {297, "humidity too low"},
    {298, "pre-selection program 1"},
    {299, "pre-selection program 2"},
    {300, "pre-selection program 3"},
    {301, "pre-selection program 4"},
    {302, "start program 1"},
    {303, "start program 2"},
    {304, "start program 3"},
    {305, "start program 4"},
    {306, "end program 1"},
    {307, "end program 2"},
    {308, "end program 3"},
    {309, "end program 4"},
    {398, "over temperature"},
    {399, "danger of icing"},
    {400, "refill time"},
    {401, "plug"},
    {402, "pump"},
    {403, "plug"},
    {404, "external sensor"},
};

/* By the low and the high half of the status byte, as JSON. */
enum { NOTICE = 1, STATE_DELETED = 0x0, STATE_ACKNOWLEDGED = 0xC, STATE_NEW = 0xF };
static const char *const severities[16] = {
    [NOTICE] = "\"notice\"", [2] = "\"small\"", [4] = "\"heavy\"", [8] = "\"hardware\""};
static const char *const states[16] = {[STATE_DELETED] = "\"deleted\"",
                                       [STATE_ACKNOWLEDGED] = "\"acknowledged\"",
                                       [STATE_NEW] = "\"new\""};

static const char *const event_types[] = {"alarm", NULL};

void cabinet_declare_alarms(np_device *device) {
    /* clang-format off */
    static const np_point points[] = {
        {POINT_ALARMS, "alarms", "Alarms", NP_EVENT,
         NP_READ | NP_CONSUMED | NP_MAIN, GROUP_ALARMS, .options = event_types,
         .icon = "mdi:bell-outline"},
        {POINT_PROBLEM, "problem", "Problem", NP_BOOLEAN,
         NP_READ | NP_MAIN, GROUP_ACTUAL_VALUES, .device_class = "problem"},
        {POINT_CLEAR_PROBLEM, "clear_problem", "Clear the problem", NP_ACTION,
         NP_WRITE | NP_MAIN, GROUP_ACTUAL_VALUES, .icon = "mdi:alert-circle-check-outline"},
    };
    /* clang-format on */
    np_declare(device, points, NP_COUNT(points));
}

/* ---- The problem ---------------------------------------------------------------------------- */

/* The cabinet does not tell when an alarm is over. So an alarm counts as a problem until the
 * cabinet reports it acknowledged or deleted, a user clears it, or this much time has passed. */
enum { PROBLEM_MS = 24 * 60 * 60 * 1000 };

/* The end of a new problem, until a poll finds the system clock set and works it out. */
static const int64_t not_timed_yet = INT64_MAX;

static void track_problem(np_device *device, int code, unsigned status) {
    struct open_alarm *open = ((struct cabinet *)device->state)->open_alarms;
    struct open_alarm *oldest = open;
    for (size_t i = 0; i < OPEN_ALARMS; i++) {
        open[i].until_ms = open[i].code == code ? 0 : open[i].until_ms;
        oldest = open[i].until_ms < oldest->until_ms ? &open[i] : oldest;
    }
    unsigned state = status >> 4U;
    if (state != STATE_DELETED && state != STATE_ACKNOWLEDGED && (status & 0xFU) != NOTICE) {
        *oldest = (struct open_alarm){code, not_timed_yet};
    }
}

void cabinet_emit_problem(np_device *device) {
    struct cabinet *cabinet = device->state;
    int64_t unix_ms = 0;
    bool clock_is_set = device->host->now(device, &unix_ms);
    bool problem = false;
    for (size_t i = 0; i < OPEN_ALARMS; i++) {
        struct open_alarm *alarm = &cabinet->open_alarms[i];
        if (alarm->until_ms == not_timed_yet && clock_is_set) {
            alarm->until_ms = unix_ms + PROBLEM_MS;
        }
        problem |= alarm->until_ms > unix_ms;
    }
    if (cabinet->alarms_read) {
        np_emit_boolean(device, POINT_PROBLEM, problem);
    }
}

void cabinet_clear_problem(np_device *device) {
    struct cabinet *cabinet = device->state;
    memset(cabinet->open_alarms, 0, sizeof cabinet->open_alarms);
}

/* ---- Events --------------------------------------------------------------------------------- */

static const char *text_of(int code) {
    for (size_t i = 0; i < NP_COUNT(texts); i++) {
        if (texts[i].code == code) {
            return texts[i].text;
        }
    }
    return "unknown message";
}

static const char *or_null(const char *json) {
    return json ? json : "null";
}

/* Needs no memory and refuses no content: whatever came is handed on. */
static void emit_alarm(np_device *device, const uint8_t *alarm) {
    int code = (int16_t)get_be16(alarm + TEXT);
    char details[256];
    snprintf(details, sizeof details,
             "{\"code\":%d,\"text\":\"%s\",\"severity\":%s,\"state\":%s,"
             "\"occurred\":\"%04d-%02d-%02dT%02d:%02d:%02d\",\"status_byte\":%d,\"offset\":%d}",
             code, text_of(code), or_null(severities[alarm[STATUS] & 0xFU]),
             or_null(states[alarm[STATUS] >> 4U]), get_be16(alarm + YEAR), alarm[MONTH], alarm[DAY],
             alarm[HOUR], alarm[MINUTE], alarm[SECOND], alarm[STATUS],
             (int16_t)get_be16(alarm + OFFSET));
    device->host->emit_event(device, POINT_ALARMS, event_types[0], details);
    track_problem(device, code, alarm[STATUS]);
}

np_status cabinet_read_alarm(np_device *device) {
    /* "No alarm" is a reply without data; another part of the manual has it as zeros. */
    static const uint8_t none[ALARM_LENGTH];
    uint8_t alarm[ALARM_LENGTH] = {0};
    struct link_call call = {.access = READ_PROCESS,
                             .job = JOB_ALARM,
                             .read = alarm,
                             .length = sizeof alarm,
                             .consumes = true};
    np_status status = link_ask(device, &call);
    if (status == NP_OK && memcmp(alarm, none, sizeof none) != 0) {
        emit_alarm(device, alarm);
    }
    ((struct cabinet *)device->state)->alarms_read |= status == NP_OK;
    cabinet_emit_problem(device);
    return link_acknowledge(device, &call, status);
}
