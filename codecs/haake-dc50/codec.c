/* Haake DC50 circulators, after chapter 19, "Interface RS232C or RS485", of their manual.
 *
 * The line is 4800 8N1; the manual warns of errors at 9600. Commands are upper-case text, and on
 * RS-485 they follow "ADR" and two digits:
 *
 *     R T1 CR           T1+0023.50$ CR LF    the internal sensor reads 23.5 °C
 *     W S0 25.00 CR     $ CR LF              set value S is stored
 *     W ER CR           ! CR LF              refused
 *
 * Quirks:
 * - There is no checksum, and a reply does not name its sender.
 * - The panel selects one of four set values, S and F1 to F3. No command writes "the one in force".
 * - Set values, corrections and dT go to permanent memory at each write.
 * - The manual promises twelve status flags, prints eleven and explains none. The meanings here are
 *   those of sibling models, and are used only on twelve.
 * - Most commands also work without their R or W, so a stray letter and CR may be one.
 */
#include "codecs/common/alarm_flags.h"
#include "codecs/common/inquiry.h"
#include "codecs/haake-dc50/points.h"
#include "core/numbers/decimal.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { RS485_LINGER_MS = 25, COMMAND_SIZE = 48 };

/* ---- Conversations -------------------------------------------------------------------------- */

static np_status converse(np_device *device, const char *command, struct dc50_expected expected,
                          struct dc50_reply *reply) {
    bool rs485 = device->address != NP_NO_ADDRESS;
    char request[COMMAND_SIZE + sizeof "ADR-2147483648\r"];
    int length = rs485 ? snprintf(request, sizeof request, "ADR%02d%s\r", device->address, command)
                       : snprintf(request, sizeof request, "%s\r", command);
    expected.address = device->address;
    uint8_t line[2 * DC50_MAX_LINE];
    np_exchange exchange = {
        .request = request,
        .request_length = (size_t)length,
        .gap_us = 2 * device->character_us, /* The last reply's LF may still be on its way. */
        .match = dc50_match,
        .context = &expected,
        .reply = line,
        .reply_capacity = sizeof line,
        .query = expected.form != DC50_DONE,
        .linger_ms = rs485 ? RS485_LINGER_MS : 0,
    };
    *reply = (struct dc50_reply){0};
    NP_TRY(np_transact(device, &exchange));
    *reply = dc50_decode(&expected, line, exchange.reply_length);
    if (!reply->refused) {
        return NP_OK;
    }
    const char *meaning = strcmp(reply->text, "F001") == 0   ? " (unknown command)"
                          : strcmp(reply->text, "F123") == 0 ? " (value out of range)"
                          : strcmp(command, "W ER") == 0 ? " (the alarm's cause persists, or the "
                                                           "unit is not locked)"
                                                         : "";
    return np_fail(device, NP_REFUSED, "the unit refused \"%s\" with \"%s\"%s", command,
                   reply->text, meaning);
}

static np_status ask_once(np_device *device, int id, bool any_width, struct dc50_reply *reply) {
    const struct dc50_item *item = &dc50_items[id];
    char command[COMMAND_SIZE];
    /* Not the shorter "R S": one lost byte would make that "RS", a reset. */
    snprintf(command, sizeof command, "R %s", id == SETPOINT ? "SW" : item->tag);
    struct dc50_expected expected = {.form = item->form, .tag = item->tag, .any_width = any_width};
    return converse(device, command, expected, reply);
}

/* A number that is a digit short is the only sign of a lost byte, but models differ in their
 * widths. Another width is believed if it comes twice alike, before the printed one was ever seen.
 * If even a limit has one, the unit may not pad its numbers at all. */
static np_status ask(np_device *device, int id, struct dc50_reply *reply) {
    struct dc50 *self = device->state;
    enum dc50_width *width = &self->widths[id];
    bool unpadded =
        self->widths[HIGH_LIMIT] == DC50_WIDTH_OTHER || self->widths[LOW_LIMIT] == DC50_WIDTH_OTHER;
    NP_TRY(ask_once(device, id, unpadded || *width != DC50_WIDTH_AS_PRINTED, reply));
    if (unpadded || *width != DC50_WIDTH_UNSEEN) {
        return NP_OK;
    }
    struct dc50_reply first = *reply;
    if (first.odd_width) {
        NP_TRY(ask_once(device, id, true, reply));
    }
    if (reply->odd_width && strcmp(reply->text, first.text) != 0) {
        return np_fail(device, NP_BAD_REPLY, "the unit's numbers arrive damaged");
    }
    *width = reply->odd_width ? DC50_WIDTH_OTHER : DC50_WIDTH_AS_PRINTED;
    if (reply->odd_width) {
        np_log(device, NP_LOG_WARNING,
               "%s is not as wide as in the manual, so a digit that is lost on the line cannot be "
               "noticed",
               dc50_items[id].point.name);
    }
    return NP_OK;
}

/* The status has eleven or twelve digits, so a lost or an added one leaves a valid reply. A change
 * of its length is believed only if the next reply has that length too. */
static np_status ask_status(np_device *device, struct dc50_reply *reply) {
    struct dc50 *self = device->state;
    NP_TRY(ask_once(device, RUNNING, false, reply));
    if (strlen(reply->text) != self->status_length) {
        NP_TRY(ask_once(device, RUNNING, false, reply));
        self->status_length = strlen(reply->text);
    }
    return NP_OK;
}

/* `argument` may be NULL. */
static np_status order(np_device *device, const char *word, const np_decimal *argument) {
    char number[DECIMAL_TEXT_SIZE] = "";
    if (argument) {
        decimal_format(*argument, number);
    }
    char command[COMMAND_SIZE];
    snprintf(command, sizeof command, "W %s%s%s", word, argument ? " " : "", number);
    struct dc50_reply reply;
    return converse(device, command, (struct dc50_expected){.form = DC50_DONE, .tag = ""}, &reply);
}

/* ---- Identifying ---------------------------------------------------------------------------- */

static np_status read_version(np_device *device, void *context) {
    struct dc50_reply *reply = context;
    NP_TRY(converse(device, "R V", (struct dc50_expected){.form = DC50_VERSION, .tag = ""}, reply));
    char *colon = strchr(reply->text, ':');
    *colon = '\0';
    device->host->identity(device, "manufacturer", "Haake");
    device->host->identity(device, "model", reply->text);
    device->host->identity(device, "firmware", colon + 1);
    return NP_OK;
}

/* The temperature is all that a unit must give. One with a broken sensor may refuse even that. */
static np_status check_alive(np_device *device) {
    struct dc50_reply reply;
    np_status status = ask_once(device, TEMPERATURE, true, &reply);
    return status == NP_REFUSED ? NP_OK : status;
}

static np_status learn_version(np_device *device) {
    struct dc50_reply reply;
    enum inquiry_outcome outcome;
    NP_TRY(inquire(device, (struct inquiry){read_version, &reply, check_alive, INQUIRY_TRIES},
                   &outcome));
    if (outcome != INQUIRY_ANSWERED) {
        device->host->identity(device, "manufacturer", "Haake");
    }
    return NP_OK;
}

static struct dc50_limit *limit_of(struct dc50 *self, int id) {
    return id == HIGH_LIMIT ? &self->high_limit : &self->low_limit;
}

static np_status read_limit(np_device *device, void *context) {
    int id = *(const int *)context;
    struct dc50_reply reply;
    NP_TRY(ask(device, id, &reply));
    limit_of(device->state, id)->value = reply.number;
    return NP_OK;
}

static np_status learn_limit(np_device *device, int id) {
    enum inquiry_outcome outcome;
    NP_TRY(
        inquire(device, (struct inquiry){read_limit, &id, check_alive, INQUIRY_TRIES}, &outcome));
    limit_of(device->state, id)->withheld = outcome != INQUIRY_ANSWERED;
    return NP_OK;
}

static void forget_unit(struct dc50 *self) {
    *self = (struct dc50){.without_external_sensor = self->without_external_sensor,
                          .alarms = self->alarms,
                          .high_limit = {.value = {DC50_HIGHEST, 0}},
                          .low_limit = {.value = {DC50_LOWEST, 0}},
                          .status_length = DC50_FLAGS,
                          .selected = DC50_UNKNOWN};
}

static np_status identify(np_device *device) {
    NP_TRY(check_alive(device));
    forget_unit(device->state);
    NP_TRY(learn_version(device));
    NP_TRY(learn_limit(device, HIGH_LIMIT));
    return learn_limit(device, LOW_LIMIT);
}

static np_status probe(np_device *device) {
    struct dc50_reply reply;
    np_status status = read_version(device, &reply);
    /* Other probes leave bytes in the unit, which spoil the first command that follows them. */
    if (status != NP_OK && status != NP_ABORTED) {
        status = read_version(device, &reply);
    }
    NP_TRY(status);
    return strncmp(reply.text, "DC", 2) == 0
               ? NP_OK
               : np_fail(device, NP_BAD_REPLY, "\"%s\" is not a Haake DC model", reply.text);
}

/* ---- Reading -------------------------------------------------------------------------------- */

static void take_status(np_device *device, const char *flags) {
    struct dc50 *self = device->state;
    np_emit_text(device, STATUS_FLAGS, flags);
    self->internal_sensor_fault = self->external_sensor_fault = false;
    if (strspn(flags, "01") != DC50_FLAGS) {
        return;
    }
    bool fault = false;
    for (int id = RUNNING; id < DC50_FLAGS; id++) {
        np_emit_boolean(device, id, flags[id] == '1');
        /* The external sensor is an accessory, which matters only while it is in control. */
        bool alarm = flags[id] == '1' && id >= RELAY_FAULT &&
                     (id != EXTERNAL_SENSOR_FAULT || flags[EXTERNAL_CONTROL_ACTIVE] == '1');
        alarm_flags_follow(device, ALARMS, &dc50_items[id].point, alarm,
                           &self->alarms.reported[id]);
        fault |= alarm && id != LEVEL_WARNING;
    }
    np_emit_boolean(device, FAULT, fault);
    self->internal_sensor_fault = flags[INTERNAL_SENSOR_FAULT] == '1';
    self->external_sensor_fault = flags[EXTERNAL_SENSOR_FAULT] == '1';
}

/* What a missing sensor reads is not documented; no Pt100 measures beyond -200 to 850 °C. */
static void take_temperature(np_device *device, int id, np_decimal number, bool sensor_fault) {
    if (!sensor_fault && decimal_compare(number, (np_decimal){-200, 0}) >= 0 &&
        decimal_compare(number, (np_decimal){850, 0}) <= 0) {
        np_emit_decimal(device, id, number);
    }
}

static void take_limit(np_device *device, int id, np_decimal number) {
    struct dc50_limit *limit = limit_of(device->state, id);
    if (decimal_compare(number, limit->value) != 0) {
        device->host->redeclare(device);
    }
    *limit = (struct dc50_limit){.value = number};
    np_emit_decimal(device, id, number);
}

/* A setting is written in hundredths, but a unit may show it in tenths. */
static void note_resolution(np_device *device, int id, np_decimal number) {
    struct dc50 *self = device->state;
    const np_point *point = &dc50_items[id].point;
    bool coarse = (point->flags & NP_WRITE) && number.decimals < point->decimals;
    if (coarse != self->in_tenths[id]) {
        self->in_tenths[id] = coarse;
        device->host->redeclare(device);
    }
}

static void take_setpoint(np_device *device, const struct dc50_reply *reply) {
    struct dc50 *self = device->state;
    self->selected = reply->selected;
    self->setpoint = reply->number;
    np_emit_decimal(device, SETPOINT, reply->number);
    np_emit_decimal(device, SET_VALUE + reply->selected, reply->number);
    np_emit_choice(device, SELECTED_SETPOINT, reply->selected);
}

static void take_cooling_unit(np_device *device, int code) {
    struct dc50 *self = device->state;
    if (code <= DC50_NO_COOLING_UNIT) {
        np_emit_choice(device, COOLING_UNIT, code);
    }
    if (self->without_cooling_unit != (code == DC50_NO_COOLING_UNIT)) {
        self->without_cooling_unit = code == DC50_NO_COOLING_UNIT;
        device->host->redeclare(device);
    }
}

static void take(np_device *device, int group, const struct dc50_reply *reply) {
    struct dc50 *self = device->state;
    switch (group) {
    case RUNNING:
        take_status(device, reply->text);
        break;
    case TEMPERATURE:
        take_temperature(device, group, reply->number, self->internal_sensor_fault);
        break;
    case EXTERNAL_TEMPERATURE:
        take_temperature(device, group, reply->number, self->external_sensor_fault);
        break;
    case HIGH_LIMIT:
    case LOW_LIMIT:
        take_limit(device, group, reply->number);
        break;
    case SETPOINT:
        take_setpoint(device, reply);
        break;
    case CONTROL_MODE:
        np_emit_choice(device, group, (int)reply->number.units);
        break;
    case COOLING_UNIT:
        take_cooling_unit(device, (int)reply->number.units);
        break;
    default:
        if (dc50_items[group].point.type == NP_BOOLEAN) {
            np_emit_boolean(device, group, reply->number.units == 1);
        } else {
            np_emit_decimal(device, group, reply->number);
        }
    }
}

static np_status read_group(np_device *device, int group) {
    const struct dc50 *self = device->state;
    struct dc50_reply reply;
    np_status status = group == RUNNING ? ask_status(device, &reply) : ask(device, group, &reply);
    if (group == EXTERNAL_TEMPERATURE && status == NP_REFUSED) {
        return NP_OK; /* The sensor is an accessory: its absence is no fault. */
    }
    NP_TRY(status);
    note_resolution(device, group, reply.number);
    take(device, group, &reply);
    /* The set value that was in force has changed. So has the set point, if it still is. */
    if (self->selected != DC50_UNKNOWN && group == SET_VALUE + self->selected &&
        decimal_compare(reply.number, self->setpoint) != 0) {
        NP_TRY(ask(device, SETPOINT, &reply));
        take_setpoint(device, &reply);
    }
    return NP_OK;
}

/* ---- Writing -------------------------------------------------------------------------------- */

static np_status write_set_value(np_device *device, int id, np_decimal value) {
    const struct dc50 *self = device->state;
    np_limits configured = device->host->limits(device, id);
    if ((self->low_limit.withheld && !isfinite(configured.min)) ||
        (self->high_limit.withheld && !isfinite(configured.max))) {
        return np_fail(device, NP_INVALID,
                       "the unit does not tell its range; give temperature_setpoint a min and a "
                       "max in `limits`");
    }
    /* The agent checks the declared range, but limits that leave no room cannot be declared. */
    np_decimal low = self->low_limit.value;
    np_decimal high = self->high_limit.value;
    if (decimal_compare(value, low) < 0 || decimal_compare(value, high) > 0) {
        return np_fail(device, NP_INVALID, "the unit's own limits allow only %g to %g",
                       decimal_to_double(low), decimal_to_double(high));
    }
    return order(device, dc50_items[id].tag, &value);
}

/* Somebody at the panel may have selected another set value since the last poll. */
static np_status write_setpoint(np_device *device, np_decimal value) {
    struct dc50_reply reply;
    NP_TRY(ask(device, SETPOINT, &reply));
    NP_TRY(device->host->check_limit(device, SET_VALUE + reply.selected, value));
    if (reply.number.decimals >= value.decimals && decimal_compare(reply.number, value) == 0) {
        return NP_UNCHANGED;
    }
    return write_set_value(device, SET_VALUE + reply.selected, value);
}

static np_status write_point(np_device *device, const np_point *point, np_value value) {
    const struct dc50_item *item = &dc50_items[point->id];
    if (point->id == SETPOINT) {
        return write_setpoint(device, value.number);
    }
    if (item->point.limited_by) {
        return write_set_value(device, point->id, value.number);
    }
    if (point->id == DISPLAY_DECIMALS) { /* The replies may follow the display. */
        struct dc50 *self = device->state;
        self->widths[TEMPERATURE] = self->widths[EXTERNAL_TEMPERATURE] = DC50_WIDTH_UNSEEN;
    }
    if (point->type == NP_ACTION) {
        return order(device, item->tag, NULL);
    }
    if (point->type == NP_NUMBER) {
        return order(device, item->tag, &value.number);
    }
    bool on = point->type == NP_CHOICE ? value.choice == 1 : value.on;
    return item->on ? order(device, on ? item->on : item->off, NULL)
                    : order(device, item->tag, &(np_decimal){on, 0});
}

/* ---- The descriptor ------------------------------------------------------------------------- */

static void configure(np_device *device, np_options *options) {
    struct dc50 *self = device->state;
    bool external_sensor = true;
    options->boolean(options, "external_sensor", &external_sensor);
    self->without_external_sensor = !external_sensor;
    forget_unit(self);
}

static const np_option_help options[] = {
    {"external_sensor", "true", "false: no external Pt100 is connected, so do not ask for it"},
    {0},
};

static const unsigned scan_bauds[] = {4800, 9600, 2400, 1200, 600, 0};
static const char *const scan_framings[] = {"8N1", "8E1", "8O1", NULL};

const np_codec *ninepin_codec(void) {
    static const np_codec codec = {
        .abi_version = NP_ABI_VERSION,
        .name = "haake-dc50",
        .summary = "Haake DC50 circulating baths",
        .options = options,
        .state_size = sizeof(struct dc50),
        .baud = 4800,
        .framing = "8N1",
        .address = {.fallback = NP_NO_ADDRESS, .min = 0, .max = 99},
        .timeout_ms = 1000,
        .write_gap_ms = 1000,
        .configure = configure,
        .declare = dc50_declare,
        .identify = identify,
        .read = read_group,
        .write = write_point,
        .probe = probe,
        .scan_bauds = scan_bauds,
        .scan_framings = scan_framings,
    };
    return &codec;
}
