/* Analog channels: actual value, set value and the gradients of a ramp. */
#include "codecs/cts/chamber.h"
#include "core/numbers/decimal.h"

#include <stdio.h>
#include <string.h>

enum { NAME_SIZE = 256, FIRST_NUMBER = 1, SECOND_NUMBER = 7 };

static const char *const endings[CHANNEL_POINTS] = {
    [ACTUAL] = "",          [SETPOINT] = "_setpoint",   [ACTIVE_SETPOINT] = "_active_setpoint",
    [RAMP_UP] = "_ramp_up", [RAMP_DOWN] = "_ramp_down",
};

static int id_of(int number, enum cts_channel_point kind) {
    return POINT_CHANNEL + CHANNEL_POINTS * number + (int)kind;
}

static const char *name_of(const struct cts_channel *channel, enum cts_channel_point kind,
                           char name[NAME_SIZE]) {
    snprintf(name, NAME_SIZE, "%s%s", channel->name, endings[kind]);
    return name;
}

static bool is_of_class(const struct cts_channel *channel, const char *device_class) {
    return channel->device_class && strcmp(channel->device_class, device_class) == 0;
}

/* Device pages cut labels short, so those of one channel differ from their first word on. */
static const char *label_of(const struct cts_channel *channel, int number,
                            enum cts_channel_point kind, char label[NAME_SIZE]) {
    static const char *const beginnings[CHANNEL_POINTS] = {[ACTUAL] = "",
                                                           [SETPOINT] = "Set point: ",
                                                           [ACTIVE_SETPOINT] = "In force: ",
                                                           [RAMP_UP] = "Up: ",
                                                           [RAMP_DOWN] = "Down: "};
    static const char *const temperature[CHANNEL_POINTS] = {NULL, "Set point", "Set point in force",
                                                            "Heating ramp", "Cooling ramp"};
    static const char *const humidity[CHANNEL_POINTS] = {NULL, "Humidity set point",
                                                         "Humidity set point in force",
                                                         "Moistening ramp", "Drying ramp"};
    if (kind != ACTUAL && number == CTS_TEMPERATURE) {
        return temperature[kind];
    }
    if (kind != ACTUAL && number == CTS_HUMIDITY && is_of_class(channel, "humidity")) {
        return humidity[kind];
    }
    snprintf(label, NAME_SIZE, "%s%s%s", beginnings[kind], channel->label,
             kind >= RAMP_UP ? " ramp" : "");
    return label;
}

static void declare_point(np_device *device, int number, enum cts_channel_point kind) {
    const struct cts_chamber *chamber = device->state;
    const struct cts_channel *channel = &chamber->channels[number];
    char name[NAME_SIZE];
    char label[NAME_SIZE];
    char rate[NAME_SIZE];
    np_point point = {
        .id = id_of(number, kind),
        .name = name_of(channel, kind, name),
        .label = label_of(channel, number, kind, label),
        .type = NP_NUMBER,
        .flags = NP_READ,
        .group = GROUP_CHANNEL + number,
        .unit = channel->unit,
        .device_class = channel->device_class,
        .decimals = 1,
    };
    if (kind == ACTUAL) {
        point.flags |= NP_MAIN;
        point.deadband = channel->deadband;
    } else if (kind == SETPOINT) {
        /* The published target may be inferred, so the agent must not compare a command with it.
         * check_held decides whether a write is needless. */
        point.flags |= NP_WRITE | NP_MAIN | NP_ALWAYS_WRITE;
        point.min = channel->min;
        point.max = channel->max;
    } else if (kind == RAMP_UP || kind == RAMP_DOWN) {
        const char *unit = channel->unit ? channel->unit : "1";
        snprintf(rate, sizeof rate, "%s/min", number == CTS_TEMPERATURE ? "K" : unit);
        point.flags |= NP_WRITE | NP_OFF_AT_MAX;
        point.unit = rate;
        point.device_class = NULL;
        point.icon = kind == RAMP_UP ? "mdi:trending-up" : "mdi:trending-down";
        point.decimals = 2;
        point.min = 0.01;
        point.max = decimal_to_double(CTS_NO_GRADIENT);
        point.read_step = 0.1;
    }
    np_declare(device, &point, 1);
}

static void declare_thermostat(np_device *device) {
    const struct cts_chamber *chamber = device->state;
    const struct cts_channel *temperature = &chamber->channels[CTS_TEMPERATURE];
    const struct cts_channel *humidity = &chamber->channels[CTS_HUMIDITY];
    if (!temperature->writable) {
        return;
    }
    /* Channel 1 loses its class when it is configured with another unit. */
    bool humid = cts_has_channel(chamber, CTS_HUMIDITY) && is_of_class(humidity, "humidity");
    char setpoints[2][NAME_SIZE];
    np_thermostat thermostat = {
        .name = "chamber",
        .can_cool = true,
        .temperature = temperature->name,
        .setpoint = name_of(temperature, SETPOINT, setpoints[0]),
        .power = "running",
        .humidity = humid ? humidity->name : NULL,
        .humidity_setpoint =
            humid && humidity->writable ? name_of(humidity, SETPOINT, setpoints[1]) : NULL,
    };
    device->host->declare_thermostat(device, &thermostat);
}

void cts_declare_channels(np_device *device) {
    const struct cts_chamber *chamber = device->state;
    for (int number = 0; number < CTS_CHANNELS; number++) {
        if (!cts_has_channel(chamber, number)) {
            continue;
        }
        declare_point(device, number, ACTUAL);
        if (chamber->channels[number].writable) {
            declare_point(device, number, SETPOINT);
            declare_point(device, number, ACTIVE_SETPOINT);
        }
        if (cts_has_ramps(chamber, number)) {
            declare_point(device, number, RAMP_UP);
            declare_point(device, number, RAMP_DOWN);
        }
    }
    declare_thermostat(device);
}

/* Asks `A`, `U` or `E`. `second` is NULL for the reply that holds one number. */
static np_status read_numbers(np_device *device, char letter, int channel, np_decimal *first,
                              np_decimal *second) {
    struct cts_reply reply;
    const char request[] = {letter, (char)('0' + channel), '\0'};
    NP_TRY(letter == 'A' ? cts_ask(device, &reply, "%s", request)
                         : cts_ask_twice(device, &reply, request));
    int decimals = letter == 'U' ? 2 : 1;
    if (!cts_parse_number(reply.text + FIRST_NUMBER, decimals, first) ||
        (second && !cts_parse_number(reply.text + SECOND_NUMBER, decimals, second))) {
        return np_fail(device, NP_BAD_REPLY, "channel %d reads \"%s\", which is not a number",
                       channel, reply.text + FIRST_NUMBER);
    }
    return NP_OK;
}

static void emit(np_device *device, int number, enum cts_channel_point kind, np_decimal value) {
    np_emit_decimal(device, id_of(number, kind), value);
}

static np_status read_ramp(np_device *device, int number, np_decimal in_force) {
    struct cts_chamber *chamber = device->state;
    struct cts_channel *channel = &chamber->channels[number];
    struct cts_ramp_sample sample = {.in_force = in_force};
    sample.working = device->host->now(device, &sample.unix_ms) && chamber->working;
    NP_TRY(read_numbers(device, 'U', channel->ramp_channel, &sample.up, &sample.down));
    emit(device, number, RAMP_UP, sample.up);
    emit(device, number, RAMP_DOWN, sample.down);
    if (cts_ramp_needs_end(&channel->ramp, &sample)) {
        np_status status = read_numbers(device, 'E', channel->ramp_channel, &sample.end, NULL);
        sample.has_end = status == NP_OK;
        /* Without a gradient, a chamber need not answer `E`. */
        if (!sample.has_end && (status == NP_ABORTED || cts_ramp_has_gradient(&sample))) {
            return status;
        }
    }
    emit(device, number, SETPOINT, cts_ramp_follow(&channel->ramp, &sample));
    return NP_OK;
}

np_status cts_read_channel(np_device *device, int number) {
    np_decimal actual = {0};
    np_decimal in_force = {0};
    NP_TRY(read_numbers(device, 'A', number, &actual, &in_force));
    emit(device, number, ACTUAL, actual);
    emit(device, number, ACTIVE_SETPOINT, in_force);
    struct cts_chamber *chamber = device->state;
    if (!cts_has_ramps(chamber, number)) {
        struct cts_ramp_sample sample = {.in_force = in_force};
        emit(device, number, SETPOINT, cts_ramp_follow(&chamber->channels[number].ramp, &sample));
        return NP_OK;
    }
    /* What cannot be learnt of the ramp stays null; the measurement stands. */
    return read_ramp(device, number, in_force) == NP_ABORTED ? NP_ABORTED : NP_OK;
}

/* NP_UNCHANGED if `value` is in force and no ramp can be leading away from it; else NP_OK. */
static np_status check_held(np_device *device, int number, np_decimal value) {
    const struct cts_chamber *chamber = device->state;
    const struct cts_channel *channel = &chamber->channels[number];
    const struct cts_ramp *ramp = &channel->ramp;
    if (ramp->under_way || (ramp->sampled && decimal_compare(ramp->last.in_force, value) != 0)) {
        return NP_OK;
    }
    np_decimal actual = {0};
    np_decimal in_force = {0};
    NP_TRY(read_numbers(device, 'A', number, &actual, &in_force));
    /* A chamber that was silent about its ramps may have one all the same. */
    if (decimal_compare(in_force, value) != 0 || !cts_has_ramps(chamber, number)) {
        return NP_OK;
    }
    np_decimal up = {0};
    np_decimal down = {0};
    np_decimal end = value;
    np_status status = read_numbers(device, 'U', channel->ramp_channel, &up, &down);
    if (status == NP_OK && (decimal_compare(up, CTS_NO_GRADIENT) != 0 ||
                            decimal_compare(down, CTS_NO_GRADIENT) != 0)) {
        status = read_numbers(device, 'E', channel->ramp_channel, &end, NULL);
    }
    if (status == NP_OK && decimal_compare(end, value) == 0) {
        return NP_UNCHANGED;
    }
    return status == NP_ABORTED ? status : NP_OK;
}

np_status cts_write_channel(np_device *device, const np_point *point, np_decimal value) {
    int number = point->group - GROUP_CHANNEL;
    struct cts_channel *channel = &((struct cts_chamber *)device->state)->channels[number];
    char text[CTS_NUMBER_WIDTH + 1];
    if (!cts_format_number(value, text)) {
        return np_fail(device, NP_INVALID,
                       "%g does not fit the chamber's five characters: from 100 on, a value has "
                       "one decimal",
                       decimal_to_double(value));
    }
    struct cts_reply reply;
    if (point->id == id_of(number, SETPOINT)) {
        NP_TRY(check_held(device, number, value));
        np_status status = cts_ask(device, &reply, "a%c %s", '0' + number, text);
        channel->ramp = (struct cts_ramp){.under_way = status == NP_OK, .ordered = value};
        return status;
    }
    return cts_ask(device, &reply, "%c%c %s", point->id == id_of(number, RAMP_UP) ? 'u' : 'd',
                   '0' + channel->ramp_channel, text);
}
