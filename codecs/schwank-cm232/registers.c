/* Single requests to the module. */
#include "codecs/common/bytes.h"
#include "codecs/schwank-cm232/controller.h"

#include <string.h>

enum { MODULE_ADDRESS = 2, BUSY_RETRIES = 10 /* Within 2.2 s. */ };

static struct modbus_client *client_of(np_device *device) {
    struct modbus_client *client = &((struct controller *)device->state)->modbus;
    client->mode = MODBUS_ASCII;
    client->fixed_address = MODULE_ADDRESS;
    client->busy_retries = BUSY_RETRIES;
    return client;
}

np_status read_words(np_device *device, unsigned first, size_t count, uint8_t *bytes) {
    return modbus_read_registers(device, client_of(device), MODBUS_READ_HOLDING_REGISTERS,
                                 (uint16_t)first, count, bytes);
}

np_status read_word(np_device *device, unsigned address, uint16_t *word) {
    uint8_t bytes[2];
    NP_TRY(read_words(device, address, 1, bytes));
    *word = get_be16(bytes);
    return NP_OK;
}

np_status write_word(np_device *device, unsigned address, uint16_t word) {
    return modbus_write_register(device, client_of(device), (uint16_t)address, word);
}

np_status read_record(np_device *device, unsigned index, uint8_t reply[MODBUS_MAX_PDU],
                      size_t *length) {
    return modbus_read_raw(device, client_of(device), MODBUS_READ_HOLDING_REGISTERS,
                           (uint16_t)(REG_RECORDS + index), 1, reply, length);
}

np_status echo_test(np_device *device) {
    static const uint16_t every_digit[] = {0x0123, 0x4567, 0x89AB, 0xCDEF};
    for (size_t i = 0; i < NP_COUNT(every_digit); i++) {
        NP_TRY(modbus_echo(device, client_of(device), every_digit[i]));
    }
    return NP_OK;
}

bool bytes_are_blank(const uint8_t *bytes, size_t length) {
    return (bytes[0] == 0 || bytes[0] == 0xFF) && memcmp(bytes, bytes + 1, length - 1) == 0;
}
