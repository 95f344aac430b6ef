/* An exchange that only listens, for frames that end in silence. No bundled codec has those. */
#include "agent/wire/exchange.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

static np_match never_decides(const uint8_t *bytes, size_t length, const void *context) {
    (void)bytes, (void)length, (void)context;
    return (np_match){NP_MATCH_MORE, 0};
}

/* Has the instrument send `sent`, and listens for a frame. */
static np_status listen_for(struct conversation *conversation, int pty, const char *sent,
                            char frame[16]) {
    assert_int_equal(write(pty, sent, strlen(sent)), strlen(sent));
    np_exchange exchange = {
        .match = never_decides, .reply = (uint8_t *)frame, .reply_capacity = 15, .silence_ms = 20};
    return exchange_run(conversation, &exchange);
}

static void a_frame_that_may_have_lost_its_beginning_is_skipped(void **state) {
    (void)state;
    char port[32];
    int pty = posix_openpt(O_RDWR | O_NOCTTY);
    assert_true(pty >= 0 && unlockpt(pty) == 0 && ptsname_r(pty, port, sizeof port) == 0);
    struct line line = {.baud = 9600, .data_bits = 8, .parity = 'N', .stop_bits = 1};
    struct peer peer = {.name = "scale", .line = &line, .timeout_us = 300 * MILLISECOND_US};
    struct text error = {0};
    struct wire wire;
    struct conversation conversation = {.wire = &wire, .peer = &peer, .error = &error};
    wire_init(&wire);
    assert_int_equal(wire_open(&wire, port), PORT_OPENED);
    assert_true(port_configure(&wire.port, &line, &error));
    wire.quiet_since_us += 60 * SECOND_US; /* However slow this test is, no pause comes first. */

    char frame[16] = "";
    assert_int_equal(listen_for(&conversation, pty, "34.5", frame), NP_TIMEOUT);
    assert_int_equal(listen_for(&conversation, pty, "1234.5", frame), NP_OK);
    assert_string_equal(frame, "1234.5");
    wire_free(&wire);
    text_free(&error);
    close(pty);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_frame_that_may_have_lost_its_beginning_is_skipped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
