/* The front of the controller: keys, lights and display. */
#include "codecs/common/document.h"
#include "codecs/common/read_back.h"
#include "codecs/schwank-cm232/controller.h"

enum { HOLD_MS = 150, RELEASE_TRIES = 3 };
enum { SECOND_GENERATION_LCD = 0xD2, ERROR_LED_BIT = 0x80, SERVICE_LED_BIT = 0x40 };
enum { SEGMENT_BYTES = 16 };

/* ---- Keys ----------------------------------------------------------------------------------- */

np_status keypad_read(np_device *device) {
    uint16_t mask = 0;
    NP_TRY(read_word(device, REG_KEYPAD_MASK, &mask));
    np_emit_number(device, POINT_ID(KEYPAD_MASK, 0), mask, 0);
    return NP_OK;
}

np_status keypad_release_held(np_device *device) {
    struct controller *controller = device->state;
    if (!controller->key_held) {
        return NP_OK;
    }
    np_status status = write_word(device, REG_KEY_RELEASE, controller->held_key);
    /* A module that will not take the release at all would not take it later either. */
    controller->key_held = status != NP_OK && !modbus_lacks_registers(&controller->modbus);
    return status;
}

/* The release follows whatever came of the press, whose reply alone may have been lost. If it does
 * not get through, it is owed: every later poll begins with it. */
np_status keypad_press(np_device *device, const np_point *point) {
    struct controller *controller = device->state;
    NP_TRY(keypad_release_held(device));
    bool single = kind_of(point) == KEY;
    uint16_t code = (uint16_t)(single ? 1U << index_of(point) : index_of(point));
    controller->key_held = true;
    controller->held_key = single ? code : 0;
    np_status pressed = write_word(device, single ? REG_KEY_PRESS : REG_KEY_COMBINATION, code);
    unsigned exception = controller->modbus.exception;
    if (pressed == NP_OK) {
        device->host->pause(device, HOLD_MS);
    }

    np_status released = NP_OK;
    for (unsigned tries = 0; controller->key_held && tries < RELEASE_TRIES; tries++) {
        released = keypad_release_held(device);
    }
    if (pressed == NP_REFUSED) {
        return np_fail(device, pressed, "the controller refused the key (Modbus exception %u)",
                       exception);
    }
    if (pressed == NP_BUSY) {
        return np_fail(device, pressed, "the controller is busy");
    }
    if (pressed != NP_OK) {
        return np_fail(device, pressed, "the controller did not confirm the key");
    }
    return released == NP_OK ? NP_OK
                             : np_fail(device, read_back_status(released),
                                       "the key was pressed, but its release is not confirmed");
}

/* ---- Lights and display --------------------------------------------------------------------- */

np_status leds_detect(np_device *device, bool *present) {
    uint8_t bytes[2];
    NP_TRY(read_words(device, REG_LEDS, 1, bytes));
    *present = bytes[1] == SECOND_GENERATION_LCD;
    return NP_OK;
}

np_status leds_read(np_device *device) {
    uint8_t bytes[2];
    NP_TRY(read_words(device, REG_LEDS, 1, bytes));
    if (bytes[1] == SECOND_GENERATION_LCD) {
        np_emit_boolean(device, POINT_ID(ERROR_LED, 0), bytes[0] & ERROR_LED_BIT);
        np_emit_boolean(device, POINT_ID(SERVICE_LED, 0), bytes[0] & SERVICE_LED_BIT);
    }
    return NP_OK;
}

static void add_segments(cJSON *document, const char *key, const uint8_t *bytes) {
    cJSON *list = cJSON_AddArrayToObject(document, key);
    for (size_t i = 0; list && i < SEGMENT_BYTES; i++) {
        cJSON_AddItemToArray(list, cJSON_CreateNumber(bytes[i]));
    }
}

np_status display_read(np_device *device) {
    uint8_t bytes[2 * SEGMENT_BYTES];
    NP_TRY(read_words(device, REG_DISPLAY, sizeof bytes / 2, bytes));
    cJSON *document = cJSON_CreateObject();
    add_segments(document, "segments", bytes);
    add_segments(document, "blinking", bytes + SEGMENT_BYTES);
    return doc_emit(device, document);
}
