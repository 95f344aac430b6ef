/* What a chamber lacks shows only as silence, and so does a lost reply. Whatever stays silent is
 * therefore left out of the polls, but asked for again now and then. */
#include "codecs/common/inquiry.h"
#include "codecs/cts/chamber.h"

/* Two requests for each channel: the even one for its values, the odd one for its gradients. */
enum { REQUESTS = 2 * CTS_CHANNELS };
enum { TRIES_IF_SEEN_BEFORE = 4, MOST_ROUNDS_BETWEEN = 32 };

bool cts_has_channel(const struct cts_chamber *chamber, int number) {
    return chamber->channels[number].name && !chamber->channels[number].silent;
}

/* Some chambers count their ramp channels from 1. On those, the ramp with the humidity's number is
 * the temperature's. So a channel's own number is used only if ramp channel 0 answers. */
static bool assumes_counting_from_zero(const struct cts_chamber *chamber, int number) {
    const struct cts_channel *channel = &chamber->channels[number];
    return number != CTS_TEMPERATURE && channel->writable && channel->ramp_channel == number;
}

static bool may_have_ramps(const struct cts_chamber *chamber, int number) {
    const struct cts_channel *first = &chamber->channels[CTS_TEMPERATURE];
    bool counts_from_zero = first->ramp_channel == 0 && !first->ramps_silent;
    return cts_has_channel(chamber, number) && chamber->channels[number].writable &&
           (counts_from_zero || !assumes_counting_from_zero(chamber, number));
}

/* Whether ramp channel 0 must be asked for, even if the temperature is not writable. */
static bool needs_ramp_zero(const struct cts_chamber *chamber) {
    bool assumed = false;
    for (int number = 0; number < CTS_CHANNELS; number++) {
        assumed |= assumes_counting_from_zero(chamber, number);
    }
    return assumed && chamber->channels[CTS_TEMPERATURE].ramp_channel == 0;
}

bool cts_has_ramps(const struct cts_chamber *chamber, int number) {
    return may_have_ramps(chamber, number) && !chamber->channels[number].ramps_silent;
}

static bool is_worth_asking(const struct cts_chamber *chamber, int request) {
    int number = request / 2;
    if (request % 2) {
        return may_have_ramps(chamber, number) ||
               (number == CTS_TEMPERATURE && needs_ramp_zero(chamber));
    }
    return chamber->channels[number].name && number != CTS_TEMPERATURE;
}

static bool *silence_of(struct cts_chamber *chamber, int request) {
    struct cts_channel *channel = &chamber->channels[request / 2];
    return request % 2 ? &channel->ramps_silent : &channel->silent;
}

static np_status ask(np_device *device, void *context) {
    const struct cts_chamber *chamber = device->state;
    int request = *(const int *)context;
    int number = request / 2;
    struct cts_reply reply;
    return request % 2
               ? cts_ask(device, &reply, "U%c", '0' + chamber->channels[number].ramp_channel)
               : cts_ask(device, &reply, "A%c", '0' + number);
}

static void log_silence(np_device *device, int request) {
    const struct cts_chamber *chamber = device->state;
    const struct cts_channel *channel = &chamber->channels[request / 2];
    if (request % 2) {
        np_log(device, NP_LOG_INFO,
               "the chamber does not answer for ramp channel %d, so %s has no gradients; if it "
               "counts its ramps from 1, set ramp_channel",
               channel->ramp_channel, channel->writable ? channel->name : "the chamber");
    } else {
        np_log(device, NP_LOG_INFO, "the chamber does not answer for channel %d, so it has no %s",
               request / 2, channel->name);
    }
}

static np_status survey_one(np_device *device, int request) {
    struct cts_chamber *chamber = device->state;
    bool *silent = silence_of(chamber, request);
    if (!is_worth_asking(chamber, request)) {
        *silent = request % 2 && chamber->channels[request / 2].writable;
        return NP_OK;
    }
    unsigned tries = chamber->surveyed && !*silent ? TRIES_IF_SEEN_BEFORE : INQUIRY_TRIES;
    enum inquiry_outcome outcome;
    NP_TRY(inquire(device, (struct inquiry){ask, &request, cts_check_alive, tries}, &outcome));
    if (outcome != INQUIRY_ANSWERED && !*silent) {
        log_silence(device, request);
    }
    *silent = outcome != INQUIRY_ANSWERED;
    return NP_OK;
}

np_status cts_survey(np_device *device) {
    struct cts_chamber *chamber = device->state;
    for (int request = 0; request < REQUESTS; request++) {
        NP_TRY(survey_one(device, request));
    }
    chamber->surveyed = true;
    chamber->rounds = 0;
    return NP_OK;
}

/* In rounds 2, 4, 8, 16 and 32, and then in every 32nd. */
static bool is_due(unsigned round) {
    return round > 1 && ((round & (round - 1)) == 0 || round % MOST_ROUNDS_BETWEEN == 0);
}

np_status cts_survey_again(np_device *device) {
    struct cts_chamber *chamber = device->state;
    if (!is_due(++chamber->rounds)) {
        return NP_OK;
    }
    for (int i = 0; i < REQUESTS; i++) {
        int request = (chamber->next_to_repeat + i) % REQUESTS;
        if (!*silence_of(chamber, request) || !is_worth_asking(chamber, request)) {
            continue;
        }
        chamber->next_to_repeat = request + 1;
        np_status status = ask(device, &request);
        if (status == NP_OK) {
            *silence_of(chamber, request) = false;
            chamber->rounds = 1; /* What depends on it comes next. */
            device->host->redeclare(device);
        }
        return status == NP_ABORTED ? status : NP_OK;
    }
    return NP_OK;
}
