#include "codecs/schwank-cm232/staging.h"

#include "codecs/common/bytes.h"
#include "codecs/common/read_back.h"

#include <string.h>

enum { LOAD = 0x22, COMMIT = 0x41, SETTLE_TRIES = 15, SETTLE_PAUSE_MS = 100 };
/* The time that a command is given where its end cannot be seen. */
enum { COMMAND_MS = 500 };

static const char *error_sentence(const struct staging_area *area, uint8_t code) {
    switch (code) {
    case 0x81:
        return "the hour is above 23";
    case 0x82:
        return "the minute is out of range";
    case 0x83:
        return "the month is above 12";
    case 0x84:
        return area->error_84;
    case 0x85:
        return "the year is not from 2008 to 2050";
    case 0x86:
        return "an active program follows an inactive one";
    case 0x87:
        return "two programs start at the same time";
    case 0x88:
        return "it has no such zone";
    case 0x89:
        return "somebody is changing a setting at its keypad";
    case 0x8A:
        return "a holiday ends before it starts";
    default:
        return "it gave a code that its manual does not list";
    }
}

static np_status judge(np_device *device, const struct staging_area *area, uint8_t command,
                       uint8_t code) {
    const char *verb = command == LOAD ? "load" : "store";
    if (code == command) {
        return np_fail(device, NP_BAD_REPLY, "the controller has not answered the command to %s %s",
                       verb, area->what);
    }
    if (code != 0) {
        return np_fail(device, NP_REFUSED, "the controller did not %s %s: %s (error %02Xh)", verb,
                       area->what, error_sentence(area, code), code);
    }
    return NP_OK;
}

static unsigned command_register(const struct staging_area *area) {
    return area->first + (unsigned)area->size;
}

static uint16_t command_word(uint8_t argument, uint8_t command) {
    return (uint16_t)(argument << 8U | command);
}

/* A write that changes only the staging area: if it fails, the controller is as it was. */
static np_status stage(np_device *device, unsigned address, uint16_t word) {
    struct controller *controller = device->state;
    controller->modbus.staging = true;
    np_status status = write_word(device, address, word);
    controller->modbus.staging = false;
    return status;
}

/* Reads the area's last `size` bytes and its command word. */
static np_status read_tail(np_device *device, const struct staging_area *area, size_t size,
                           uint8_t *bytes) {
    return read_words(device, command_register(area) - (unsigned)size, size / 2 + 1, bytes);
}

/* A word that no commit accepts at either end of an area: there is no such hour, day of the month
 * or minute, and no program without days. It alternates, in case a controller does hold one. */
static uint16_t next_marker(np_device *device) {
    return ((struct controller *)device->state)->loads++ % 2 ? 0xFE00 : 0xFF00;
}

/* `marked` is false if the module does not take such a word. */
static np_status mark_ends(np_device *device, const struct staging_area *area, uint16_t marker,
                           bool *marked) {
    const struct controller *controller = device->state;
    np_status status = stage(device, area->first, marker);
    if (status == NP_OK) {
        status = stage(device, command_register(area) - 2, marker);
    }
    *marked = status == NP_OK;
    return controller->modbus.exception == MODBUS_ILLEGAL_VALUE ? NP_OK : status;
}

/* The manual does not say that a load is finished when it is echoed, nor what the error byte holds
 * meanwhile: the area may still show another zone's programs. So both ends of the area are marked
 * first, and the load is finished when it has overwritten them. If it never does, the error byte
 * in `bytes` is LOAD. */
static np_status load_bytes(np_device *device, const struct staging_area *area, uint8_t argument,
                            uint8_t bytes[STAGING_MAX_SIZE + 2]) {
    uint16_t marker = next_marker(device);
    bool marked = false;
    NP_TRY(mark_ends(device, area, marker, &marked));
    NP_TRY(stage(device, command_register(area), command_word(argument, LOAD)));
    if (!marked) {
        NP_TRY(device->host->pause(device, COMMAND_MS));
    }
    uint8_t *code = &bytes[area->size + 1];
    for (unsigned tries = 1;; tries++) {
        NP_TRY(read_tail(device, area, area->size, bytes));
        if (*code == 0 &&
            (get_be16(bytes) == marker || get_be16(bytes + area->size - 2) == marker)) {
            *code = LOAD;
        }
        if (*code != LOAD || tries == SETTLE_TRIES) {
            return NP_OK;
        }
        NP_TRY(device->host->pause(device, SETTLE_PAUSE_MS));
    }
}

np_status staging_load(np_device *device, const struct staging_area *area, uint8_t argument,
                       struct staged *loaded) {
    uint8_t bytes[STAGING_MAX_SIZE + 2];
    NP_TRY(load_bytes(device, area, argument, bytes));
    NP_TRY(judge(device, area, LOAD, bytes[area->size + 1]));
    *loaded = (struct staged){.argument = bytes[area->size]};
    memcpy(loaded->data, bytes, area->size);
    if (area->by_zone && loaded->argument != argument) {
        return np_fail(device, NP_BAD_REPLY, "the controller loaded zone %u instead of zone %u",
                       loaded->argument, argument);
    }
    return NP_OK;
}

np_status staging_works(np_device *device, const struct staging_area *area, bool *works) {
    uint8_t bytes[STAGING_MAX_SIZE + 2];
    NP_TRY(load_bytes(device, area, 0, bytes));
    *works = bytes[area->size + 1] != LOAD && !bytes_are_blank(bytes, area->size + 2);
    return NP_OK;
}

/* `present` is what the area holds, or NULL. */
static np_status stage_data(np_device *device, const struct staging_area *area,
                            const uint8_t *present, const uint8_t *wanted) {
    for (unsigned at = 0; at < area->size; at += 2) {
        if (!present || get_be16(present + at) != get_be16(wanted + at)) {
            NP_TRY(stage(device, area->first + at, get_be16(wanted + at)));
        }
    }
    return NP_OK;
}

/* Nothing shows when a commit is finished, and the next load must not change the area under it. */
static np_status commit(np_device *device, const struct staging_area *area, uint8_t argument) {
    NP_TRY(write_word(device, command_register(area), command_word(argument, COMMIT)));
    uint8_t result[2] = {0, COMMIT};
    for (unsigned tries = 0; tries < SETTLE_TRIES && result[1] == COMMIT; tries++) {
        NP_TRY(device->host->pause(device, tries == 0 ? COMMAND_MS : SETTLE_PAUSE_MS));
        NP_TRY(read_back_status(read_tail(device, area, 0, result)));
    }
    return judge(device, area, COMMIT, result[1]);
}

np_status staging_store(np_device *device, const struct staging_area *area,
                        const struct staged *wanted) {
    NP_TRY(stage_data(device, area, NULL, wanted->data));
    return commit(device, area, wanted->argument);
}

/* `wanted`, but each entry that means the same in `present` keeps the controller's own bytes. */
static struct staged merge(const struct staging_area *area, const struct staged *present,
                           const struct staged *wanted) {
    struct staged merged = *wanted;
    struct staged meaning = *present;
    for (size_t at = 0; at < area->size; at += area->entry_size) {
        area->normalise(meaning.data + at);
        if (memcmp(meaning.data + at, wanted->data + at, area->entry_size) == 0) {
            memcpy(merged.data + at, present->data + at, area->entry_size);
        }
    }
    return merged;
}

static bool means(const struct staging_area *area, const struct staged *present,
                  const struct staged *wanted) {
    struct staged merged = merge(area, present, wanted);
    return merged.argument == present->argument &&
           memcmp(merged.data, present->data, area->size) == 0;
}

static size_t count_entries(const struct staging_area *area, struct staged list,
                            const uint8_t *entry) {
    size_t count = 0;
    for (size_t at = 0; at < area->size; at += area->entry_size) {
        area->normalise(list.data + at);
        count += memcmp(list.data + at, entry, area->entry_size) == 0;
    }
    return count;
}

static bool has_stored(const struct staging_area *area, const struct staged *present,
                       const struct staged *wanted) {
    if (!area->any_order) {
        return means(area, present, wanted);
    }
    for (size_t at = 0; at < area->size; at += area->entry_size) {
        const uint8_t *entry = wanted->data + at;
        if (count_entries(area, *present, entry) != count_entries(area, *wanted, entry)) {
            return false;
        }
    }
    return true;
}

static uint8_t selector_of(const struct staging_area *area, const struct staged *staged) {
    return area->by_zone ? staged->argument : 0;
}

np_status staging_replace(np_device *device, const struct staging_area *area,
                          const struct staged *present, const struct staged *wanted) {
    if (means(area, present, wanted)) {
        return NP_UNCHANGED;
    }
    struct staged merged = merge(area, present, wanted);
    NP_TRY(stage_data(device, area, present->data, merged.data));

    np_status committed = commit(device, area, wanted->argument);
    if (committed != NP_OK && !np_is_unanswered(committed)) {
        return committed;
    }
    /* Also after a lost reply, the controller's content tells what became of the commit. */
    struct staged stored;
    NP_TRY(read_back_status(staging_load(device, area, selector_of(area, wanted), &stored)));
    if (has_stored(area, &stored, wanted)) {
        return NP_OK;
    }
    return committed == NP_OK ? np_fail(device, NP_DIFFERS, "%s read back different", area->what)
                              : np_fail(device, committed,
                                        "the command to store %s was not confirmed, and they "
                                        "read back different",
                                        area->what);
}

np_status staging_update(np_device *device, const struct staging_area *area,
                         const struct staged *wanted) {
    struct staged present;
    NP_TRY(staging_load(device, area, selector_of(area, wanted), &present));
    return staging_replace(device, area, &present, wanted);
}
