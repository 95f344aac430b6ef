/* Finds out what a unit is: model, firmware and limits. */
#include "codecs/common/inquiry.h"
#include "codecs/haake-dc50/unit.h"

#include <string.h>

static np_status read_version(np_device *device, void *context) {
    struct dc50_reply *reply = context;
    NP_TRY(dc50_exchange(device, "R V", (struct dc50_expected){.form = DC50_VERSION, .tag = ""},
                         reply));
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
    np_status status = dc50_ask_once(device, TEMPERATURE, true, &reply);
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

static np_status read_limit(np_device *device, void *context) {
    int id = *(const int *)context;
    struct dc50_reply reply;
    NP_TRY(dc50_ask(device, id, &reply));
    dc50_limit_of(device->state, id)->value = reply.number;
    return NP_OK;
}

static np_status learn_limit(np_device *device, int id) {
    enum inquiry_outcome outcome;
    NP_TRY(
        inquire(device, (struct inquiry){read_limit, &id, check_alive, INQUIRY_TRIES}, &outcome));
    dc50_limit_of(device->state, id)->withheld = outcome != INQUIRY_ANSWERED;
    return NP_OK;
}

void dc50_forget_unit(struct dc50 *self) {
    *self = (struct dc50){.without_external_sensor = self->without_external_sensor,
                          .alarms = self->alarms,
                          .high_limit = {.value = {DC50_HIGHEST, 0}},
                          .low_limit = {.value = {DC50_LOWEST, 0}},
                          .status_length = DC50_FLAGS,
                          .selected = DC50_UNKNOWN};
}

np_status dc50_identify(np_device *device) {
    NP_TRY(check_alive(device));
    dc50_forget_unit(device->state);
    NP_TRY(learn_version(device));
    NP_TRY(learn_limit(device, HIGH_LIMIT));
    return learn_limit(device, LOW_LIMIT);
}

np_status dc50_probe(np_device *device) {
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
