/* Requests to the unit, and the checks of a reply's width. */
#include "codecs/haake-dc50/unit.h"
#include "core/numbers/decimal.h"

#include <stdio.h>
#include <string.h>

enum { RS485_LINGER_MS = 25, COMMAND_SIZE = 48 };

np_status dc50_exchange(np_device *device, const char *command, struct dc50_expected expected,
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

np_status dc50_ask_once(np_device *device, int id, bool any_width, struct dc50_reply *reply) {
    const struct dc50_item *item = &dc50_items[id];
    char command[COMMAND_SIZE];
    /* Not the shorter "R S": one lost byte would make that "RS", a reset. */
    snprintf(command, sizeof command, "R %s", id == SETPOINT ? "SW" : item->tag);
    struct dc50_expected expected = {.form = item->form, .tag = item->tag, .any_width = any_width};
    return dc50_exchange(device, command, expected, reply);
}

/* A number that is a digit short is the only sign of a lost byte, but models differ in their
 * widths. Another width is believed if it comes twice alike, before the printed one was ever seen.
 * If even a limit has one, the unit may not pad its numbers at all. */
np_status dc50_ask(np_device *device, int id, struct dc50_reply *reply) {
    struct dc50 *self = device->state;
    enum dc50_width *width = &self->widths[id];
    bool unpadded =
        self->widths[HIGH_LIMIT] == DC50_WIDTH_OTHER || self->widths[LOW_LIMIT] == DC50_WIDTH_OTHER;
    NP_TRY(dc50_ask_once(device, id, unpadded || *width != DC50_WIDTH_AS_PRINTED, reply));
    if (unpadded || *width != DC50_WIDTH_UNSEEN) {
        return NP_OK;
    }
    struct dc50_reply first = *reply;
    if (first.odd_width) {
        NP_TRY(dc50_ask_once(device, id, true, reply));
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
np_status dc50_ask_status(np_device *device, struct dc50_reply *reply) {
    struct dc50 *self = device->state;
    NP_TRY(dc50_ask_once(device, RUNNING, false, reply));
    if (strlen(reply->text) != self->status_length) {
        NP_TRY(dc50_ask_once(device, RUNNING, false, reply));
        self->status_length = strlen(reply->text);
    }
    return NP_OK;
}

np_status dc50_command(np_device *device, const char *word, const np_decimal *argument) {
    char number[DECIMAL_TEXT_SIZE] = "";
    if (argument) {
        decimal_format(*argument, number);
    }
    char command[COMMAND_SIZE];
    snprintf(command, sizeof command, "W %s%s%s", word, argument ? " " : "", number);
    struct dc50_reply reply;
    return dc50_exchange(device, command, (struct dc50_expected){.form = DC50_DONE, .tag = ""},
                         &reply);
}
