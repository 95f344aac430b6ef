/* A Modbus client. Each call is one request, and records why it failed. An exception reply is
 * NP_REFUSED, or NP_BUSY for exception 6, with its code left in the client. */
#ifndef CODECS_COMMON_MODBUS_H
#define CODECS_COMMON_MODBUS_H

#include "codecs/common/modbus_frame.h"

enum modbus_function {
    MODBUS_READ_COILS = 1,
    MODBUS_READ_DISCRETE_INPUTS = 2,
    MODBUS_READ_HOLDING_REGISTERS = 3,
    MODBUS_READ_INPUT_REGISTERS = 4,
    MODBUS_WRITE_COIL = 5,
    MODBUS_WRITE_REGISTER = 6,
    MODBUS_DIAGNOSTICS = 8,
    MODBUS_WRITE_COILS = 15,
    MODBUS_WRITE_REGISTERS = 16,
};

enum modbus_exception {
    MODBUS_ILLEGAL_FUNCTION = 1,
    MODBUS_ILLEGAL_ADDRESS = 2,
    MODBUS_ILLEGAL_VALUE = 3,
    MODBUS_DEVICE_FAILURE = 4,
    MODBUS_ACKNOWLEDGE = 5,
    MODBUS_BUSY = 6,
    MODBUS_NEGATIVE_ACKNOWLEDGE = 7,
    MODBUS_MEMORY_PARITY = 8,
    /* These two come from a gateway, not from the instrument: they are NP_TIMEOUT. */
    MODBUS_GATEWAY_NO_PATH = 10,
    MODBUS_GATEWAY_NO_REPLY = 11,
};

/* The standard's limits for one request. */
enum {
    MODBUS_MAX_READ_REGISTERS = 125,
    MODBUS_MAX_READ_BITS = 2000,
    MODBUS_MAX_WRITE_REGISTERS = 123,
    MODBUS_MAX_WRITE_BITS = 1968,
};

/* Part of a codec's state. All zeros is RTU, at the device's address. */
struct modbus_client {
    enum modbus_mode mode;
    uint8_t fixed_address; /* If not 0, used instead of the device's. */
    uint8_t exception;     /* The last exchange's code, or 0. */
    bool staging;          /* While set, writes change nothing yet, and count as queries. */
    bool lenient;          /* TCP: a reply's transaction id, unit id and length may be wrong. */
    /* How often a request is repeated, with growing pauses, while the instrument says that it is
     * busy. For the middle of a conversation, which the agent could only begin again. */
    uint8_t busy_retries;
    uint16_t transaction;
};

/* Functions 3 and 4, for at most 127 registers. `bytes` receives 2 * count, as on the wire. */
np_status modbus_read_registers(np_device *device, struct modbus_client *client,
                                enum modbus_function function, uint16_t first, size_t count,
                                uint8_t *bytes);
/* Functions 1 and 2. `bits` receives (count + 7) / 8 bytes, the first bit lowest. */
np_status modbus_read_bits(np_device *device, struct modbus_client *client,
                           enum modbus_function function, uint16_t first, size_t count,
                           uint8_t *bits);

/* Functions 5, 6, 15 and 16. `bits` and `bytes` are laid out as above. */
np_status modbus_write_coil(np_device *device, struct modbus_client *client, uint16_t coil,
                            bool on);
np_status modbus_write_register(np_device *device, struct modbus_client *client, uint16_t address,
                                uint16_t word);
np_status modbus_write_coils(np_device *device, struct modbus_client *client, uint16_t first,
                             size_t count, const uint8_t *bits);
np_status modbus_write_registers(np_device *device, struct modbus_client *client, uint16_t first,
                                 size_t count, const uint8_t *bytes);

/* Function 8, sub-function 0: NP_OK if the instrument sends `word` back. */
np_status modbus_echo(np_device *device, struct modbus_client *client, uint16_t word);

/* For instruments that bend the standard: sends `function`, `first` and `count` as a read, and
 * takes a reply of any length. `reply` receives all that follows the function code, beginning with
 * the byte count, which is the caller's to check. */
np_status modbus_read_raw(np_device *device, struct modbus_client *client,
                          enum modbus_function function, uint16_t first, uint16_t count,
                          uint8_t reply[MODBUS_MAX_PDU], size_t *reply_length);

/* True if the last exchange was refused because the instrument has no such registers. */
bool modbus_lacks_registers(const struct modbus_client *client);

#endif
