#include "tests/unit/text/declare.h"

#include <stdio.h>

extern const struct sim_model sim_model_text;

static const char one_number[] = "{'name': 'x', 'ask': 'X?', 'expect': '{value}'}";

static void feed(struct fake_host *host, const char *text) {
    fake_feed(host, text, strlen(text));
}

/* ---- Reading -------------------------------------------------------------------------------- */

static void one_reply_fills_several_points(void **state) {
    (void)state;
    struct fake_host *host =
        instrument("'address': 3, 'decimal_mark': ',', 'send_end': '\\r',",
                   "{'name': 'a', 'ask': '#{address:02}', 'expect': '{address}:{value};{b};{*}'},"
                   "{'name': 'b'},"
                   "{'name': 'c', 'ask': '#{address:02}', 'expect': '{*};{*};{value}'}");
    fake_expect(host, "#03\r", "3:1,5;-2;7,25\r");
    assert_ok(host, fake_poll(host));
    assert_value(host, "a", "1.5");
    assert_value(host, "b", "-2");
    assert_value(host, "c", "7.25");
    fake_expect(host, "#03\r", "3:1,5;-2;----\r");
    assert_reads(host, "c", "null");
    assert_value(host, "a", "1.5");
    assert_finished(host);
}

static void replies_end_as_configured(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"", "\n5\n"},
        {"'reply_end': '\\r',", "\n5\r\n"},
        {"'reply_end': '\\n',", "\r\n5\r\n"},
        {"'reply_end': '\\u0003',", "5\003"},
        {"'reply_end': '>',", "\r\n5\r\n>"},
        {"'reply_end': '',", "5"},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        struct fake_host *host = instrument(cases[i][0], one_number);
        fake_expect(host, "X?\r\n", cases[i][1]);
        assert_reads(host, "x", "5");
        assert_finished(host);
    }
}

static void a_stray_line_is_not_the_reply(void **state) {
    (void)state;
    struct fake_host *host = instrument("", one_number);
    fake_expect(host, "X?\r\n", "-----\r\n");
    assert_fails(host, fake_read(host, "x"), NP_REFUSED, "\"-----\" does not match");
    fake_expect(host, "X?\r\n", "\xfe\xff\r\n");
    assert_status(host, fake_read(host, "x"), NP_BAD_REPLY);
    fake_expect(host, "X?\r\n", "BUSY\r\nSTILL BUSY\r\n5\r\n");
    assert_reads(host, "x", "5");
    /* Now such a line may be followed by a late reply, which the agent has to wait out. */
    fake_expect(host, "X?\r\n", "BUSY\r\n");
    assert_status(host, fake_read(host, "x"), NP_BAD_REPLY);
    assert_finished(host);
}

static void error_replies_are_refusals(void **state) {
    (void)state;
    struct fake_host *host =
        instrument("'errors': ['?', {'expect': 'ERR {#}', 'meaning': 'see the display'}],",
                   "{'name': 'x', 'type': 'string', 'ask': 'X?', 'expect': '{value}',"
                   " 'write': 'X {value}'}");
    fake_expect(host, "X?\r\n", "ERR 12\r\n");
    assert_fails(host, fake_read(host, "x"), NP_REFUSED, "\"ERR 12\": see the display");
    fake_expect(host, "X a\r\n", "?\r\n");
    assert_fails(host, fake_write(host, "x", "a"), NP_REFUSED, "\"?\"");
    assert_finished(host);
}

static void a_reply_may_have_several_lines(void **state) {
    (void)state;
    struct fake_host *host =
        instrument("", "{'name': 'a', 'ask': 'R', 'expect': 'T={value}'},"
                       "{'name': 'b', 'ask': 'R', 'expect': 'RH={value} %'},"
                       "{'name': 'c', 'ask': 'S', 'expect': '{value}\\r\\n{d}'}, {'name': 'd'}");
    fake_expect(host, "R\r\n", "T=21.5\r\nP=990\r\nRH=40 %\r\n");
    assert_reads(host, "b", "40");
    assert_value(host, "a", "21.5");
    fake_expect(host, "R\r\n", "T=21.5\r\nRH=40 pc\r\n");
    assert_reads(host, "b", "null");
    assert_mentions(host->log, "b has no value: the reply \"RH=40 pc\" does not match "
                               "\"RH={value} %\": after \"RH=40 \" it should have \"%\"");
    fake_expect(host, "S\r\n", "1\r\n2\r\n");
    assert_reads(host, "d", "2");
    assert_finished(host);
}

static void noise_and_latin1_leave_the_device_online(void **state) {
    (void)state;
    struct fake_host *host =
        instrument("'checksum': 'sum8', 'checksum_in': 'replies',", one_number);
    fake_expect(host, "X?\r\n", "\377535\r\n");
    assert_reads(host, "x", "5");
    fake_expect(host, "X?\r\n", "\261566\r\n");
    assert_status(host, fake_read(host, "x"), NP_BAD_REPLY);
    fake_expect(host, "X?\r\n", "\260B0\r\n");
    assert_status(host, fake_read(host, "x"), NP_REFUSED);
    assert_finished(host);

    host = instrument("'errors': ['OPEN °C'],",
                      "{'name': 'x', 'ask': 'X?', 'expect': 'T={value} °C'}");
    fake_expect(host, "X?\r\n", "\xFFT=5 \260C\r\n");
    assert_reads(host, "x", "5");
    fake_expect(host, "X?\r\n", "T=--- \260C\r\n");
    assert_fails(host, fake_read(host, "x"), NP_REFUSED, "after \"T=\" it should have a number");
    fake_expect(host, "X?\r\n", "OPEN \260C\r\n");
    assert_fails(host, fake_read(host, "x"), NP_REFUSED, "the instrument answered");
    assert_finished(host);
}

/* The sums of "123456789" are the published check values. */
static void checksums_are_sent_and_checked(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"'checksum': 'sum8',", "DD"},
        {"'checksum': 'lrc8',", "23"},
        {"'checksum': 'xor8',", "31"},
        {"'checksum': 'crc16_modbus',", "4B37"},
        {"'checksum': 'crc16_xmodem', 'checksum_format': 'lower_hex',", "31c3"},
        {"'checksum': 'crc16_ccitt', 'checksum_separator': ' ',", " 29B1"},
        {"'checksum': 'xor8', 'checksum_format': 'decimal',", "049"},
        {"'checksum': 'xor8', 'checksum_skip': 1, 'checksum_separator': '*',", "*00"},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        struct fake_host *host =
            instrument(cases[i][0], "{'name': 'x', 'ask': '123456789', 'expect': '1{value}'}");
        char frame[32];
        size_t length = (size_t)snprintf(frame, sizeof frame, "123456789%s\r\n", cases[i][1]);
        fake_expect(host, frame, frame);
        assert_reads(host, "x", "23456789");
        for (size_t bit = 0; bit < 8 * length; bit++) {
            uint8_t damaged[32];
            memcpy(damaged, frame, length);
            damaged[bit / 8] ^= (uint8_t)(1U << bit % 8);
            fake_line_expect(&host->line, frame, length, damaged, length);
            bool read = fake_read(host, "x") == NP_OK;
            assert_value(host, "x", read ? "23456789" : "null");
        }
        assert_finished(host);
    }
    struct fake_host *host =
        instrument("'checksum': 'sum8', 'checksum_in': 'replies',", one_number);
    fake_expect(host, "X?\r\n", "535\r\n");
    assert_reads(host, "x", "5");
    assert_finished(host);
}

static void unasked_lines_are_collected(void **state) {
    (void)state;
    struct fake_host *host =
        instrument("'errors': ['OVER'],", "{'name': 'net', 'expect': 'N {value} g'},"
                                          "{'name': 'tare', 'expect': 'T {value} g'}");
    assert_ok(host, fake_identify(host));
    assert_status(host, fake_read(host, "net"), NP_IDLE);
    feed(host, "18.12.2026\r\n");
    assert_status(host, fake_read(host, "net"), NP_IDLE);
    feed(host, "N 1.0 g\r\nT 5 g\r\nN 2.0 g\r\nN 3");
    assert_reads(host, "net", "2.0");
    assert_value(host, "tare", "5");
    feed(host, "4.5 g\r\n");
    assert_reads(host, "net", "34.5");
    assert_value(host, "tare", "null");
    feed(host, "N 1.0 g\r\nOVER\r\n");
    assert_reads(host, "net", "null");
    assert_int_equal(host->line.sent.length, 0);
    assert_finished(host);
}

static void a_stream_must_flow(void **state) {
    (void)state;
    struct fake_host *host = instrument("'stream': true,", "{'name': 'x', 'expect': '{value} g'}");
    assert_status(host, fake_identify(host), NP_TIMEOUT);
    feed(host, "H\r\n");
    assert_reads(host, "x", "null");
    assert_status(host, fake_read(host, "x"), NP_TIMEOUT);
    assert_finished(host);
}

/* ---- Starting ------------------------------------------------------------------------------- */

static void startup_runs_in_order(void **state) {
    (void)state;
    struct fake_host *host =
        instrument("'startup': ['REMOTE', {'send': '*IDN?',"
                   " 'expect': '{manufacturer},{model},{serial_number},{firmware}'}],",
                   one_number);
    fake_expect(host, "REMOTE\r\n", NULL);
    fake_expect(host, "*IDN?\r\n", "ACME Inc., M 7,0042,1.0\r\n");
    assert_ok(host, fake_identify(host));
    assert_identity(host, "manufacturer", "ACME Inc.");
    assert_identity(host, "model", "M 7");
    assert_identity(host, "serial_number", "0042");
    assert_int_equal(host->paused_ms, 100);
    assert_finished(host);
}

static void an_optional_command_may_fail(void **state) {
    (void)state;
    struct fake_host *host = instrument(
        "'errors': ['ES'], 'startup': {'send': 'I4', 'expect': 'I4 {model}', 'optional': true},",
        one_number);
    fake_expect(host, "I4\r\n", "ES\r\n");
    fake_expect(host, "X?\r\n", "5\r\n");
    assert_ok(host, fake_identify(host));
    fake_expect(host, "I4\r\n", NULL);
    fake_expect(host, "X?\r\n", NULL);
    assert_status(host, fake_identify(host), NP_TIMEOUT);
    fake_expect(host, "I4\r\n", NULL);
    fake_expect(host, "X?\r\n", "5\r\n");
    fake_expect(host, "I4\r\n", "I4 M7\r\n");
    assert_ok(host, fake_identify(host));
    assert_identity(host, "model", "M7");
    assert_finished(host);
}

static void a_dead_point_does_not_keep_the_rest_offline(void **state) {
    (void)state;
    struct fake_host *host = instrument("", "{'name': 'a', 'ask': 'A', 'expect': '{value}'},"
                                            "{'name': 'b', 'ask': 'B', 'expect': '{value}'}");
    fake_expect(host, "A\r\n", NULL);
    assert_status(host, fake_identify(host), NP_TIMEOUT);
    fake_expect(host, "B\r\n", "5\r\n");
    assert_ok(host, fake_identify(host));
    assert_finished(host);
}

/* ---- Writing -------------------------------------------------------------------------------- */

static void values_are_spelled_as_the_template_says(void **state) {
    (void)state;
#define RANGE "'min': -99, 'max': 99, "
    static const char *const cases[][3] = {
        {RANGE "'decimals': 2, 'write': 'S {value}'", "-5.1", "S -5.10\r\n"},
        {RANGE "'decimals': 1, 'write': 'S{value:+06}'", "5.1", "S+005.1\r\n"},
        {RANGE "'decimals': 1, 'write': 'S{value:06}'", "-0.1", "S-000.1\r\n"},
        {RANGE "'write': 'S  {value:4}'", "-5", "S    -5\r\n"},
        {RANGE "'scale': 0.1, 'write': 'S{value}'", "-5.1", "S-51\r\n"},
        {"'min': 0, 'max': 255, 'write': 'S{value:04X}'", "171", "S00AB\r\n"},
        {"'type': 'bool', 'write': 'R{value}'", "true", "R1\r\n"},
        {"'on': 'ON', 'off': 'OFF', 'write': 'R {value}'", "false", "R OFF\r\n"},
        {"'write_on': 'GO', 'write_off': 'STOP'", "false", "STOP\r\n"},
        {"'choices': ['a', {'name': 'b', 'value': '7'}], 'write': 'M{value}'", "b", "M7\r\n"},
        {"'choices': [{'name': 'a', 'write': 'AUTO'}]", "a", "AUTO\r\n"},
        {"'type': 'action', 'write': '{{Z}}'", "PRESS", "{Z}\r\n"},
        {"'type': 'string', 'write': 'N {value:6}.'", "a b", "N a b   .\r\n"},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        char point[256];
        snprintf(point, sizeof point, "{'name': 'x', %s}", cases[i][0]);
        struct fake_host *host = instrument("", point);
        fake_expect(host, cases[i][2], NULL);
        assert_ok(host, fake_write(host, "x", cases[i][1]));
        assert_int_equal(host->line.command_count, 1);
        assert_finished(host);
    }
}

static void acknowledgements_are_checked(void **state) {
    (void)state;
    struct fake_host *host = instrument(
        "",
        "{'name': 'a', 'type': 'action', 'write': 'A', 'write_expect': 'OK', 'write_timeout': 3},"
        "{'name': 'b', 'type': 'bool', 'write': 'B{value}', 'write_expect': 'B{value}'}");
    fake_expect(host, "A\r\n", "OK\r\n");
    assert_ok(host, fake_write(host, "a", "PRESS"));
    assert_int_equal(host->line.last_exchange.timeout_ms, 3000);
    assert_false(host->line.last_exchange.mirrored);
    fake_expect(host, "A\r\n", "NO\r\n");
    assert_status(host, fake_write(host, "a", "PRESS"), NP_BAD_REPLY);
    fake_expect(host, "B1\r\n", "B1\r\n");
    assert_ok(host, fake_write(host, "b", "true"));
    assert_true(host->line.last_exchange.mirrored);
    assert_finished(host);
}

static void no_value_can_add_a_command(void **state) {
    (void)state;
    static const char *const texts[] = {"a\rGO", "a\nGO", "a;GO", "a,1", "a\"",      "a\003",
                                        "a\x8d", "aX",    "",     "  ",  "123456789"};
    struct fake_host *host =
        instrument("'send_end': 'X',",
                   "{'name': 's', 'type': 'string', 'write': 'N {value}', 'length': 8},"
                   "{'name': 'w', 'type': 'word', 'write': 'N {value}'},"
                   "{'name': 'p', 'type': 'word', 'write': 'N {value}', 'characters': '%'}");
    for (size_t i = 0; i < NP_COUNT(texts); i++) {
        assert_status(host, fake_write(host, "s", texts[i]), NP_INVALID);
    }
    assert_status(host, fake_write(host, "w", "a b"), NP_INVALID);
    assert_int_equal(host->line.sent.length, 0);
    fake_expect(host, "N %s%nX", NULL);
    assert_ok(host, fake_write(host, "p", "%s%n"));
    assert_finished(host);
}

static void letters_of_the_end_may_be_written(void **state) {
    (void)state;
    struct fake_host *host =
        instrument("'send_end': ';FF',",
                   "{'name': 'x', 'on': 'ON', 'off': 'OFF', 'write': 'FP!{value}'},"
                   "{'name': 'w', 'type': 'word', 'write': 'UT;{value}', 'characters': ';'}");
    fake_expect(host, "FP!OFF;FF", NULL);
    assert_ok(host, fake_write(host, "x", "false"));
    assert_status(host, fake_write(host, "w", "FFGO"), NP_INVALID);
    assert_status(host, fake_write(host, "w", "a;"), NP_INVALID);
    assert_finished(host);
}

static void properties_hold(void **state) {
    (void)state;
    struct fake_host *host =
        instrument("'send_end': '\\r', 'reply_end': '\\r\\n',",
                   "{'name': 'temperature', 'ask': 'in_pv_00', 'expect': '{value}'},"
                   "{'name': 'setpoint', 'ask': 'in_sp_00', 'expect': '{value}',"
                   " 'write': 'out_sp_00 {value}', 'decimals': 2, 'min': -20, 'max': 100},"
                   "{'name': 'running', 'type': 'bool', 'ask': 'in_mode_05', 'expect': '{value}',"
                   " 'write': 'out_mode_05 {value}'}");
    fake_simulate(host, &sim_model_text);
    assert_property(host, property_any_split);
    assert_property(host, property_round_trip);
    assert_finished(host);
}

static void a_blank_does_not_part_a_number(void **state) {
    (void)state;
    struct fake_host *host = instrument("", "{'name': 't', 'expect': 'CH1 {value} {*}'}");
    static const char lines[] = "CH1 23.5 C\r\nCH10 99.9 C\r\n";
    fake_feed(host, lines, sizeof lines - 1);
    assert_reads(host, "t", "23.5");
    assert_finished(host);
}

static void skipped_text_takes_no_part_of_a_number(void **state) {
    (void)state;
    struct fake_host *host =
        instrument("", "{'name': 'w', 'ask': 'P', 'expect': '{*} {value} {*}'}");
    static const char *const replies[] = {"N 21,5 g\r", "N 1,234.5 g\r", "N 12~.34 g\r",
                                          "N 2~45 g\r"};
    for (size_t i = 0; i < NP_COUNT(replies); i++) {
        char reply[16];
        size_t length = strlen(replies[i]);
        for (size_t at = 0; at < length; at++) {
            reply[at] = (char)(replies[i][at] == '~' ? '\0' : replies[i][at]);
        }
        fake_line_expect(&host->line, NULL, 0, reply, length);
        assert_int_not_equal(fake_read(host, "w"), NP_OK);
    }
    fake_expect(host, NULL, "ST,GS,21.5,g\r");
    assert_reads(host, "w", "21.5");
    assert_finished(host);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_reply_fills_several_points),
        cmocka_unit_test(replies_end_as_configured),
        cmocka_unit_test(a_stray_line_is_not_the_reply),
        cmocka_unit_test(error_replies_are_refusals),
        cmocka_unit_test(checksums_are_sent_and_checked),
        cmocka_unit_test(unasked_lines_are_collected),
        cmocka_unit_test(a_stream_must_flow),
        cmocka_unit_test(startup_runs_in_order),
        cmocka_unit_test(a_dead_point_does_not_keep_the_rest_offline),
        cmocka_unit_test(values_are_spelled_as_the_template_says),
        cmocka_unit_test(acknowledgements_are_checked),
        cmocka_unit_test(no_value_can_add_a_command),
        cmocka_unit_test(a_reply_may_have_several_lines),
        cmocka_unit_test(noise_and_latin1_leave_the_device_online),
        cmocka_unit_test(an_optional_command_may_fail),
        cmocka_unit_test(letters_of_the_end_may_be_written),
        cmocka_unit_test(properties_hold),
        cmocka_unit_test(a_blank_does_not_part_a_number),
        cmocka_unit_test(skipped_text_takes_no_part_of_a_number),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
