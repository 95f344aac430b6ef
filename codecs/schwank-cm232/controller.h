/* What the files of this codec share. The protocol is described in codec.c. */
#ifndef CODECS_SCHWANK_CM232_CONTROLLER_H
#define CODECS_SCHWANK_CM232_CONTROLLER_H

#include "codecs/common/calendar.h"
#include "codecs/common/clock.h"
#include "codecs/common/modbus.h"

/* A controller has as many relays as it can have zones, and a fan for each two. */
enum { MAX_ZONES = 8, WEEKDAYS = 7 };

enum controller_register {
    REG_TYPE = 0x0000,
    REG_KEYPAD_MASK = 0x0004,
    REG_KEY_PRESS = 0x0006,
    REG_KEY_COMBINATION = 0x0008,
    REG_KEY_RELEASE = 0x000A,
    REG_ENABLED = 0x000C, /* Like those below that belong to a zone: a row of eight words. */
    REG_MODE = 0x001C,
    REG_DAY = 0x002C,
    REG_NIGHT = 0x003C,
    REG_FROST = 0x004C,
    REG_APPLICATION = 0x005C,
    REG_ZONE_COUNT = 0x005E,
    REG_ERRORS = 0x0060,
    REG_CONTACTS = 0x0062,
    REG_OUTSIDE = 0x0064,
    REG_FANS = 0x0066,
    REG_STATE = 0x0068,
    REG_SETPOINT = 0x0078,
    REG_TEMPERATURE = 0x0088,
    REG_RELAYS = 0x0098,
    REG_MAINTENANCE = 0x00A8,
    REG_HOURS = 0x00C6,
    REG_CLOCK = 0x00F0,
    REG_PROGRAMS = 0x00F6,
    REG_HOLIDAYS = 0x0144,
    REG_SERIAL_NUMBER = 0x01C0,
    REG_NAME = 0x01C6,
    REG_DISPLAY = 0x01E0,
    REG_LEDS = 0x0200,
    REG_RECORD_LENGTH = 0x0FFC,
    REG_MODULE_ID = 0x0FFE,
    REG_RECORD_COUNT = 0x0FFF,
    REG_RECORDS = 0x1000,
};

/* The values of REG_MODE. The last three are also those of a time program. */
enum mode { MODE_SCHEDULE, MODE_FROST, MODE_NIGHT, MODE_DAY };

enum group {
    GROUP_STATUS,
    GROUP_LEDS,
    GROUP_MAINTENANCE,
    GROUP_HOURS,
    GROUP_KEYPAD,
    GROUP_CLOCK,
    GROUP_NAMEPLATE,
    GROUP_HOLIDAYS,
    GROUP_SCHEDULE, /* + the zone, from 0 */
};

/* A point's id is POINT_ID(its kind, the index of its zone, relay, fan or key). */
enum kind {
    /* Decoded from a struct status. */
    OUTSIDE_TEMPERATURE,
    ERROR_RELAY,
    SENSOR_ERROR,
    BUTTON_STUCK,
    ALARM,
    BATTERY_LOW,
    ERROR_CONTACT,
    ALARM_CONTACT,
    REMOTE_CONTACT,
    APPLICATION_PROGRAM,
    FAN,
    RELAY,
    ZONE_TEMPERATURE,
    ZONE_SETPOINT,
    ZONE_TARGET,
    ZONE_DAY,
    ZONE_NIGHT,
    ZONE_FROST,
    ZONE_ENABLED,
    ZONE_MODE,
    ZONE_HEATING,
    ZONE_PART_LOAD,
    ZONE_FULL_LOAD,
    ZONE_TWO_STAGE,
    ZONE_FAN,
    ZONE_SENSOR_ERROR,
    ZONE_ERROR_CONTACT,
    ZONE_RELAYS,

    ERROR_LED,
    SERVICE_LED,
    MAINTENANCE_ENABLED,
    MAINTENANCE_REMAINING,
    MAINTENANCE_PERIOD,
    RELAY_HOURS,
    SERIAL_NUMBER,
    CONTROLLER_NAME,
    MODULE_ID,
    CLOCK,
    ZONE_SCHEDULE,
    ZONE_WEEKDAY, /* + the day, from Monday */
    HOLIDAYS = ZONE_WEEKDAY + WEEKDAYS,
    HOLIDAY_DATES,
    LOG,
    DISPLAY,
    ECHO_TEST,
    KEYPAD_MASK,
    KEY,
    KEY_COMBINATION,
    ALARMS,
};

enum { IDS_PER_KIND = 16 };
#define POINT_ID(kind, index) ((int)(kind)*IDS_PER_KIND + (int)(index))

static inline enum kind kind_of(const np_point *point) {
    return (enum kind)(point->id / IDS_PER_KIND);
}

static inline unsigned index_of(const np_point *point) {
    return (unsigned)(point->id % IDS_PER_KIND);
}

/* How far a download of the logger has come. */
struct log_cursor {
    size_t record_length, padded_length;
    unsigned index, count;
    unsigned silences; /* Of the record at `index`, while another was answered. */
    int64_t since_s;
    struct tm horizon; /* No record is later than this. */
    /* Of the record taken last, which is newer than the next. */
    uint16_t last_serial;
    int64_t last_shown_s, last_unix_s;
};

struct controller {
    struct modbus_client modbus;
    bool calendar_wanted, identified;
    bool has_calendar; /* The clock, the time programs and the holidays. */
    bool has_leds;
    unsigned relays, zones;
    /* For each zone, what was last sent to switch it. */
    enum switching { NEVER_SWITCHED, SWITCHED_OFF, SWITCHED_ON } switched[MAX_ZONES];

    bool key_held; /* The release of `held_key` has not been confirmed yet. */
    uint16_t held_key;
    struct log_cursor log;
    unsigned loads;                 /* Of staging areas. */
    bool reported[BATTERY_LOW + 1]; /* The alarms, by kind. They outlive a reconnect. */
};

/* registers.c: single exchanges, repeated for a while if the module says that it is busy. */
np_status read_words(np_device *device, unsigned first, size_t count, uint8_t *bytes);
np_status read_word(np_device *device, unsigned address, uint16_t *word);
np_status write_word(np_device *device, unsigned address, uint16_t word);
np_status read_record(np_device *device, unsigned index, uint8_t reply[MODBUS_MAX_PDU],
                      size_t *length);
np_status echo_test(np_device *device);
/* All zeros or all FFh: what is read where nothing is. */
bool bytes_are_blank(const uint8_t *bytes, size_t length);

/* identify.c */
np_status controller_identify(np_device *device);
np_status controller_probe(np_device *device);
np_status nameplate_read(np_device *device);

/* panel.c: what the front of the controller has. */
np_status keypad_read(np_device *device);
np_status keypad_press(np_device *device, const np_point *point);
np_status keypad_release_held(np_device *device);
np_status leds_detect(np_device *device, bool *present);
np_status leds_read(np_device *device);
np_status display_read(np_device *device);

/* rtc.c */
extern const struct instrument_clock controller_clock;
np_status rtc_detect(np_device *device, bool *present);
np_status rtc_fetch(np_device *device, struct tm *shown);
np_status rtc_read(np_device *device);
np_status rtc_sync(np_device *device);

/* schedule.c */
np_status schedule_check(np_device *device, const char *json);
np_status schedule_read(np_device *device, unsigned zone);
np_status schedule_write(np_device *device, unsigned zone, const char *json);
np_status schedule_read_week(np_device *device, unsigned zone);
np_status schedule_write_day(np_device *device, unsigned zone, unsigned day, const char *text);
/* What the zone's time programs ask for at that time; MODE_SCHEDULE if there are none. */
np_status schedule_mode_at(np_device *device, unsigned zone, const struct tm *when,
                           enum mode *mode);

/* holidays.c */
np_status holidays_check(np_device *device, const char *json);
np_status holidays_read(np_device *device);
np_status holidays_write(np_device *device, const char *json);
np_status holidays_read_dates(np_device *device);
np_status holidays_write_dates(np_device *device, const char *text);
np_status holidays_cover(np_device *device, struct date date, bool *covered);

/* logger.c */
np_status logger_step(np_device *device, const char *query, unsigned step);
/* The number of zones in a record of that length, padding aside; 0 if there is no such layout. */
unsigned logger_zones(size_t record_length);

#endif
