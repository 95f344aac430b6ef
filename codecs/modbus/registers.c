#include "codecs/modbus/registers.h"

#include "codecs/common/bytes.h"

bool ranges_overlap(struct range one, struct range other) {
    return one.table == other.table && one.first < range_end(other) && other.first < range_end(one);
}

struct range range_including(struct range range, uint16_t address) {
    unsigned end = address < range_end(range) ? range_end(range) : address + 1U;
    range.first = address < range.first ? address : range.first;
    range.count = end - range.first;
    return range;
}

np_status registers_fetch(np_device *device, struct modbus_client *client, struct range range,
                          struct fetched *fetched) {
    enum modbus_function function = (enum modbus_function)(MODBUS_READ_COILS + range.table);
    fetched->range = range;
    return (table_has_bits(range.table) ? modbus_read_bits : modbus_read_registers)(
        device, client, function, range.first, range.count, fetched->data);
}

uint16_t fetched_word(const struct fetched *fetched, unsigned address) {
    size_t i = address - fetched->range.first;
    if (table_has_bits(fetched->range.table)) {
        return (uint16_t)(fetched->data[i / 8] >> i % 8 & 1);
    }
    return get_be16(fetched->data + 2 * i);
}

np_status registers_read(np_device *device, struct modbus_client *client, struct range range,
                         uint16_t *words) {
    struct fetched fetched;
    NP_TRY(registers_fetch(device, client, range, &fetched));
    for (unsigned i = 0; i < range.count; i++) {
        words[i] = fetched_word(&fetched, range.first + i);
    }
    return NP_OK;
}

np_status registers_write(np_device *device, struct modbus_client *client, struct range range,
                          const uint16_t *words, bool multiple) {
    bool bits = table_has_bits(range.table);
    if (range.count == 1 && !multiple) {
        return bits ? modbus_write_coil(device, client, range.first, words[0])
                    : modbus_write_register(device, client, range.first, words[0]);
    }
    uint8_t data[2 * MODBUS_MAX_WRITE_REGISTERS] = {0};
    for (size_t i = 0; i < range.count; i++) {
        if (bits) {
            data[i / 8] |= (uint8_t)(words[i] << i % 8);
        } else {
            put_be16(data + 2 * i, words[i]);
        }
    }
    return (bits ? modbus_write_coils : modbus_write_registers)(device, client, range.first,
                                                                range.count, data);
}
