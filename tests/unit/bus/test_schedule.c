/* What a command means for a device that is offline, and a device's default times. */
#include "agent/bus/schedule.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

static const int64_t now_us = 1000 * SECOND_US;
static const np_codec codec = {.name = "any"};

static uint64_t discard(void *context, const struct report *report) {
    (void)context, (void)report;
    return 0;
}

static struct device *device_on(struct wire *wire, enum presence presence) {
    static const struct sink sink = {.publish = discard};
    struct instrument *instrument = instrument_new(&codec);
    instrument->schema = schema_new();
    struct device *device = device_new(instrument, &sink);
    device_attach(device, wire, -1);
    device->presence = presence;
    return device;
}

static void a_command_has_an_offline_device_tried_at_once_on_half_the_bus(void **state) {
    (void)state;
    struct wire wire = {0};
    struct device *devices[] = {device_on(&wire, OFFLINE), device_on(&wire, ONLINE)};
    struct device *offline = devices[0];
    offline->probes = 10;
    offline->probed_us = now_us - SECOND_US;
    struct schedule schedule = {.probed_us = offline->probed_us, .probe_cost_us = 3 * SECOND_US};
    assert_true(schedule_next(&schedule, devices, 1, now_us).ready_us > now_us);

    struct job *get = job_new(command_new(COMMAND_GET, "any"), offline->sink);
    queue_submit(&offline->queue, get, offline->schema, now_us);
    assert_true(schedule_next(&schedule, devices, 1, now_us).ready_us <= now_us);
    assert_int_equal(schedule_next(&schedule, devices, 2, now_us).ready_us,
                     schedule.probed_us + schedule.probe_cost_us);
    device_free(devices[0], "");
    device_free(devices[1], "");
}

static void a_command_expires_after_ten_seconds_and_settles_within_three(void **state) {
    (void)state;
    struct device *device = device_on(NULL, ONLINE);
    assert_int_equal(device->queue.settings.expiry_us, 10 * SECOND_US);
    assert_int_equal(device->queue.settings.settle_us, 3 * SECOND_US);
    device_free(device, "");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_command_has_an_offline_device_tried_at_once_on_half_the_bus),
        cmocka_unit_test(a_command_expires_after_ten_seconds_and_settles_within_three),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
