#include "codecs/common/modbus.h"

#include "codecs/common/bytes.h"

#include <string.h>

/* Every request begins with a function code and two words, which is all of a write's reply. */
enum { HEAD = 5 };

enum { FIRST_BUSY_PAUSE_MS = 40 };

struct pdu {
    uint8_t bytes[MODBUS_MAX_PDU];
    size_t length;
};

static void begin(struct pdu *pdu, enum modbus_function function, uint16_t first, uint16_t second) {
    pdu->bytes[0] = (uint8_t)function;
    put_be16(pdu->bytes + 1, first);
    put_be16(pdu->bytes + 3, second);
    pdu->length = HEAD;
}

static const char *exception_meaning(uint8_t code) {
    static const char *const meanings[] = {
        [MODBUS_ILLEGAL_FUNCTION] = "the instrument does not support or allow this function",
        [MODBUS_ILLEGAL_ADDRESS] = "the instrument has no such register",
        [MODBUS_ILLEGAL_VALUE] = "the instrument does not accept this value or count",
        [MODBUS_DEVICE_FAILURE] = "the instrument failed while carrying out the request",
        [MODBUS_ACKNOWLEDGE] = "the instrument has taken the request, but needs more time",
        [MODBUS_BUSY] = "the instrument is busy",
        [MODBUS_NEGATIVE_ACKNOWLEDGE] = "the instrument cannot carry out the request",
        [MODBUS_MEMORY_PARITY] = "the instrument found a parity error in its memory",
        [MODBUS_GATEWAY_NO_PATH] = "the gateway has no path to this address",
        [MODBUS_GATEWAY_NO_REPLY] = "the instrument does not answer the gateway",
    };
    return code < NP_COUNT(meanings) && meanings[code] ? meanings[code]
                                                       : "the instrument refused the request";
}

static np_status exception_status(uint8_t code) {
    switch (code) {
    case MODBUS_GATEWAY_NO_PATH:
    case MODBUS_GATEWAY_NO_REPLY:
        return NP_TIMEOUT;
    case MODBUS_BUSY:
        return NP_BUSY;
    case MODBUS_ACKNOWLEDGE: /* Not a refusal: a write may yet take effect. */
        return NP_BAD_REPLY;
    default:
        return NP_REFUSED;
    }
}

static np_status exchange_once(np_device *device, struct modbus_client *client,
                               struct modbus_expected expected, struct pdu *pdu) {
    uint8_t function = pdu->bytes[0];
    uint16_t first = get_be16(pdu->bytes + 1);
    expected.envelope = (struct modbus_envelope){
        .mode = client->mode,
        .address = client->fixed_address ? client->fixed_address : (uint8_t)device->address,
        .transaction = ++client->transaction,
    };
    struct modbus_mismatch mismatch = {0};
    expected.lenient = client->lenient;
    expected.mismatch = &mismatch;
    uint8_t request[MODBUS_MAX_FRAME];
    uint8_t reply[MODBUS_MAX_FRAME];
    np_exchange exchange = {
        .request = request,
        .request_length = modbus_frame(&expected.envelope, pdu->bytes, pdu->length, request),
        .gap_us =
            client->mode == MODBUS_RTU ? modbus_silence_us(device->baud, device->character_us) : 0,
        .match = modbus_match,
        .context = &expected,
        .reply = reply,
        .reply_capacity = sizeof reply,
        .query = function <= MODBUS_READ_INPUT_REGISTERS || function == MODBUS_DIAGNOSTICS ||
                 client->staging,
        .mirrored = function > MODBUS_READ_INPUT_REGISTERS && pdu->length == HEAD,
    };
    client->exception = 0;
    np_status status = np_transact(device, &exchange);
    if (status == NP_BAD_REPLY && mismatch.field) {
        return np_fail(device, status,
                       "the reply's %s is %u instead of %u; if the device always answers so, set "
                       "lenient = true",
                       mismatch.field, mismatch.found, mismatch.due);
    }
    NP_TRY(status);

    pdu->length = modbus_unframe(client->mode, reply, exchange.reply_length, pdu->bytes);
    if (pdu->bytes[0] == function) {
        return NP_OK;
    }
    client->exception = pdu->bytes[1];
    return np_fail(device, exception_status(client->exception),
                   "%s (Modbus exception %u to function %u at %u)",
                   exception_meaning(client->exception), client->exception, function, first);
}

/* Sends `pdu`, and replaces it with the reply. A busy instrument has not acted on the request, so
 * even a write may be sent again. */
static np_status converse(np_device *device, struct modbus_client *client,
                          struct modbus_expected expected, struct pdu *pdu) {
    const struct pdu request = *pdu;
    np_status status = exchange_once(device, client, expected, pdu);
    for (unsigned retry = 1; status == NP_BUSY && retry <= client->busy_retries; retry++) {
        NP_TRY(device->host->pause(device, retry * FIRST_BUSY_PAUSE_MS));
        *pdu = request;
        status = exchange_once(device, client, expected, pdu);
    }
    return status;
}

static np_status too_many(np_device *device, size_t count) {
    return np_fail(device, NP_INVALID, "%zu items do not make one Modbus request", count);
}

static np_status read_counted(np_device *device, struct modbus_client *client,
                              enum modbus_function function, uint16_t first, size_t count,
                              uint8_t *data, size_t size) {
    if (size == 0 || size > UINT8_MAX) {
        return too_many(device, count);
    }
    struct pdu pdu;
    begin(&pdu, function, first, (uint16_t)count);
    struct modbus_expected expected = {
        .start = {(uint8_t)function, (uint8_t)size}, .start_length = 2, .length = 2 + size};
    NP_TRY(converse(device, client, expected, &pdu));
    memcpy(data, pdu.bytes + 2, size);
    return NP_OK;
}

/* For the requests that are answered with their own head. */
static np_status confirm(np_device *device, struct modbus_client *client, struct pdu *pdu) {
    struct modbus_expected expected = {.start_length = sizeof expected.start, .length = HEAD};
    memcpy(expected.start, pdu->bytes, sizeof expected.start);
    uint16_t sent = get_be16(pdu->bytes + 3);
    NP_TRY(converse(device, client, expected, pdu));
    uint16_t confirmed = get_be16(pdu->bytes + 3);
    if (confirmed != sent) {
        return np_fail(device, NP_BAD_REPLY, "the instrument confirmed %u where %u was sent",
                       confirmed, sent);
    }
    return NP_OK;
}

static np_status write_counted(np_device *device, struct modbus_client *client,
                               enum modbus_function function, uint16_t first, size_t count,
                               const uint8_t *data, size_t size) {
    if (size == 0 || size > (size_t)2 * MODBUS_MAX_WRITE_REGISTERS) {
        return too_many(device, count);
    }
    struct pdu pdu;
    begin(&pdu, function, first, (uint16_t)count);
    pdu.bytes[HEAD] = (uint8_t)size;
    memcpy(pdu.bytes + HEAD + 1, data, size);
    pdu.length = HEAD + 1 + size;
    return confirm(device, client, &pdu);
}

static np_status send_word(np_device *device, struct modbus_client *client,
                           enum modbus_function function, uint16_t target, uint16_t word) {
    struct pdu pdu;
    begin(&pdu, function, target, word);
    return confirm(device, client, &pdu);
}

np_status modbus_read_registers(np_device *device, struct modbus_client *client,
                                enum modbus_function function, uint16_t first, size_t count,
                                uint8_t *bytes) {
    return read_counted(device, client, function, first, count, bytes, 2 * count);
}

np_status modbus_read_bits(np_device *device, struct modbus_client *client,
                           enum modbus_function function, uint16_t first, size_t count,
                           uint8_t *bits) {
    return read_counted(device, client, function, first, count, bits, (count + 7) / 8);
}

np_status modbus_write_coil(np_device *device, struct modbus_client *client, uint16_t coil,
                            bool on) {
    return send_word(device, client, MODBUS_WRITE_COIL, coil, on ? 0xFF00 : 0);
}

np_status modbus_write_register(np_device *device, struct modbus_client *client, uint16_t address,
                                uint16_t word) {
    return send_word(device, client, MODBUS_WRITE_REGISTER, address, word);
}

np_status modbus_write_coils(np_device *device, struct modbus_client *client, uint16_t first,
                             size_t count, const uint8_t *bits) {
    return write_counted(device, client, MODBUS_WRITE_COILS, first, count, bits, (count + 7) / 8);
}

np_status modbus_write_registers(np_device *device, struct modbus_client *client, uint16_t first,
                                 size_t count, const uint8_t *bytes) {
    return write_counted(device, client, MODBUS_WRITE_REGISTERS, first, count, bytes, 2 * count);
}

np_status modbus_echo(np_device *device, struct modbus_client *client, uint16_t word) {
    return send_word(device, client, MODBUS_DIAGNOSTICS, 0, word);
}

np_status modbus_read_raw(np_device *device, struct modbus_client *client,
                          enum modbus_function function, uint16_t first, uint16_t count,
                          uint8_t reply[MODBUS_MAX_PDU], size_t *reply_length) {
    struct pdu pdu;
    begin(&pdu, function, first, count);
    struct modbus_expected expected = {.start = {(uint8_t)function}, .start_length = 1};
    NP_TRY(converse(device, client, expected, &pdu));
    *reply_length = pdu.length - 1;
    memcpy(reply, pdu.bytes + 1, *reply_length);
    return NP_OK;
}

bool modbus_lacks_registers(const struct modbus_client *client) {
    return client->exception >= MODBUS_ILLEGAL_FUNCTION &&
           client->exception <= MODBUS_ILLEGAL_VALUE;
}
