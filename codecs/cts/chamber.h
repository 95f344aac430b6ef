/* What the files of the CTS codec share. */
#ifndef CODECS_CTS_CHAMBER_H
#define CODECS_CTS_CHAMBER_H

#include "codecs/cts/frames.h"
#include "codecs/cts/ramp.h"

enum { CTS_CHANNELS = 16, CTS_TEMPERATURE = 0, CTS_HUMIDITY = 1 };
/* The indices of `s`. `S` reports those up to CTS_LAST_FLAG. */
enum { CTS_START = 1, CTS_FAULT = 2, CTS_FIRST_FLAG = 3, CTS_LAST_FLAG = 8 };

enum cts_group {
    GROUP_STATUS,
    GROUP_PROGRAM,
    GROUP_DIGITAL,
    GROUP_LOCK,
    GROUP_CLOCK,
    GROUP_CHANNEL, /* + the channel's number */
};

enum cts_channel_point { ACTUAL, SETPOINT, ACTIVE_SETPOINT, RAMP_UP, RAMP_DOWN, CHANNEL_POINTS };

enum cts_point {
    POINT_RUNNING,
    POINT_FAULT,
    POINT_FAULT_CODE,
    POINT_FAULT_TEXT,
    POINT_FAULTS,
    POINT_ACKNOWLEDGE,
    POINT_STATUS_FLAGS,
    POINT_PROGRAM,
    POINT_DIGITAL_CHANNELS,
    POINT_LOCK,
    POINT_CLOCK,
    POINT_FLAG = 100,    /* + the index of `s` */
    POINT_DIGITAL = 200, /* + the index of `o` */
    POINT_CHANNEL = 300, /* + CHANNEL_POINTS * the channel's number + cts_channel_point */
};

struct cts_channel {
    const char *name; /* NULL if it is not configured. */
    const char *label, *unit, *device_class;
    bool writable;
    double min, max, deadband;
    int ramp_channel;
    bool silent, ramps_silent; /* The chamber does not answer `A`, or `U`, for it. */
    struct cts_ramp ramp;
};

/* A status flag or digital channel that the configuration names. */
struct cts_switch {
    int index;
    const char *name, *label;
    bool writable;
};

struct cts_switches {
    struct cts_switch *items;
    size_t count;
};

/* A fault or warning, as the last event reported it. */
struct cts_alarm {
    bool present;
    int code;
    char text[2 * CTS_MAX_TEXT];
};

struct cts_chamber {
    bool ethernet;
    struct cts_channel channels[CTS_CHANNELS];
    struct cts_switches flags, digital;

    bool working; /* At the last poll it was running, and had no fault. */
    bool surveyed;
    unsigned rounds;    /* Polls of the settings since something was last found silent. */
    int next_to_repeat; /* The silent request whose turn it is. */

    /* These outlive a reconnect, so that no alarm is reported twice. */
    struct cts_alarm fault, warning;
};

/* request.c */
np_status cts_ask(np_device *device, struct cts_reply *reply, const char *format, ...)
    NP_PRINTF(3, 4);
/* For a read whose failure is kept from the agent, which therefore will not repeat it. */
np_status cts_ask_twice(np_device *device, struct cts_reply *reply, const char *request);
np_status cts_check_alive(np_device *device);

/* options.c */
extern const np_option_help cts_option_help[];
void cts_configure(np_device *device, np_options *options);

/* channels.c */
void cts_declare_channels(np_device *device);
np_status cts_read_channel(np_device *device, int number);
np_status cts_write_channel(np_device *device, const np_point *point, np_decimal value);

/* survey.c */
bool cts_has_channel(const struct cts_chamber *chamber, int number);
bool cts_has_ramps(const struct cts_chamber *chamber, int number);
/* Finds out which of the configured channels, and which of their ramps, the chamber has. */
np_status cts_survey(np_device *device);
/* For each poll of the settings: ever more rarely, repeats one request that went unanswered. */
np_status cts_survey_again(np_device *device);

/* status.c */
void cts_declare_status(np_device *device);
np_status cts_read_status(np_device *device);
np_status cts_read_digital(np_device *device);
np_status cts_acknowledge_fault(np_device *device);

#endif
