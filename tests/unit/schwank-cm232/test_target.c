/* Which value a zone's thermostat changes. Day is 19.9, night 15.0 and frost 8.0 unless set. */
#include "tests/unit/schwank-cm232/hall.h"

#define NOON "clock=2026-12-18T12:00:00 "
#define CHRISTMAS_BREAK                                                                            \
    "holidays=12140C0C1A1A000000000000000000000000000000000000000000000000000000000000"            \
    "00000000000000000000000080 "

static void the_value_in_force_is_changed(void **state) {
    (void)state;
    static const char day[] = "register 002E = 00D7\n";
    static const char night[] = "register 003E = 00D7\n";
    static const struct {
        const char *keys, *shown, *change;
    } cases[] = {
        {"zone2_mode=0", "15.0", night},
        {NOON "zone2_mode=0", "19.9", day},
        {"zone2_mode=3", "19.9", day},
        {NOON "zone2_mode=2", "15.0", night},
        {"zone2_enabled=0", "19.9", day},
        {"zone2_enabled=0 zone2_mode=2", "15.0", night},
        /* Equal values: the time programs decide. */
        {"zone2_day_setpoint=15", "15.0", night},
        {NOON "zone2_day_setpoint=15", "15.0", day},
        {"clock=2026-12-20T12:00:00 zone2_day_setpoint=15", "15.0", night},
        {"clock=2026-12-21T05:59:00 zone2_day_setpoint=15", "15.0", night},
        {"clock=2026-12-21T06:00:00 zone2_day_setpoint=15", "15.0", day},
        /* The frost value is the floor, but the night value is in force. */
        {"zone2_night_setpoint=5", "8.0", night},
        {CHRISTMAS_BREAK "clock=2026-12-20T00:00:00 zone2_night_setpoint=8", "8.0", night},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        struct fake_host *host = hall_new(cases[i].keys);
        assert_reads(host, "zone2_target", cases[i].shown);
        assert_ok(host, fake_write(host, "zone2_target", "21.5"));
        assert_string_equal(text_string(&host->line.changes), cases[i].change);
        assert_reads(host, "zone2_target", "21.5");
        assert_status(host, fake_write(host, "zone2_target", "21.5"), NP_UNCHANGED);
        assert_finished(host);
    }
}

static void otherwise_nothing_is_changed(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"zone1_mode=1", "21.0", "frost protection, by its mode"},
        {"zone1_mode=1 zone1_enabled=0", "21.0", "frost protection, by its mode"},
        {"zone1_programs=057F0000", "21.0", "by its schedule or a holiday"},
        {CHRISTMAS_BREAK "zone1_mode=0", "21.0", "by its schedule or a holiday"},
        {CHRISTMAS_BREAK "zone1_night_setpoint=8", "21.0", "by its schedule or a holiday"},
        {"zone1_mode=3", "7.9", "below its frost protection value of 8.0"},
        {"age=refuses zone1_day_setpoint=15", "21.0", "set zone1_day_setpoint or"},
        {"zone1_programs= zone1_day_setpoint=15", "21.0", "set zone1_day_setpoint or"},
    };
    for (size_t i = 0; i < NP_COUNT(cases); i++) {
        struct fake_host *host = hall_new(cases[i][0]);
        assert_fails(host, fake_write(host, "zone1_target", cases[i][1]), NP_INVALID, cases[i][2]);
        assert_unchanged(host);
        assert_finished(host);
    }
}

static void the_choice_comes_from_a_fresh_read(void **state) {
    (void)state;
    struct fake_host *host = hall_new(NULL);
    assert_reads(host, "zone1_target", "15.0");
    hall_set(host, "zone1_mode=3");
    assert_ok(host, fake_write(host, "zone1_target", "15.0"));
    assert_string_equal(text_string(&host->line.changes), "register 002C = 0096\n");
    assert_finished(host);
}

static void a_zone_is_switched_unless_that_is_surely_needless(void **state) {
    (void)state;
    struct fake_host *host = hall_new(NULL);
    assert_true(fake_point(host, "zone2_enabled")->flags & NP_RUN_SWITCH);
    assert_status(host, fake_write(host, "zone2_enabled", "true"), NP_UNCHANGED);
    assert_unchanged(host);

    fake_expect(host, NULL, NULL); /* The read before the write is lost. */
    assert_ok(host, fake_write(host, "zone2_enabled", "false"));
    assert_holds_value(host, "zone2_enabled", "0");
    assert_status(host, fake_write(host, "zone2_enabled", "false"), NP_UNCHANGED);

    assert_ok(host, fake_write(host, "zone2_enabled", "true"));
    hall_set(host, "zone2_enabled=0"); /* The start does not show yet. */
    assert_ok(host, fake_write(host, "zone2_enabled", "false"));
    assert_finished(host);
}

static void the_limits_of_the_changed_value_apply(void **state) {
    (void)state;
    struct fake_host *host = hall_new(NULL);
    fake_limit(host, "zone1_night_setpoint", 10, 17);
    assert_status(host, fake_write(host, "zone1_target", "17.1"), NP_INVALID);
    assert_status(host, fake_write(host, "zone1_frost_setpoint", "17.1"), NP_INVALID);
    assert_unchanged(host);
    assert_ok(host, fake_write(host, "zone1_target", "17.0"));
    assert_ok(host, fake_write(host, "zone1_frost_setpoint", "5.0"));
    hall_set(host, "zone1_mode=3");
    assert_ok(host, fake_write(host, "zone1_target", "25.0"));
    assert_finished(host);
}

/* The frost value would hold the zone there as soon as the others come down. */
static void every_cap_binds_the_frost_value_and_no_minimum_does(void **state) {
    (void)state;
    static const char *const limited[] = {"zone1_target", "zone1_day_setpoint",
                                          "zone1_night_setpoint"};
    for (size_t i = 0; i < NP_COUNT(limited); i++) {
        struct fake_host *host = hall_new("zone1_day_setpoint=25 zone1_night_setpoint=25");
        fake_limit(host, limited[i], 15, 22);
        assert_status(host, fake_write(host, "zone1_frost_setpoint", "22.1"), NP_INVALID);
        assert_unchanged(host);
        hall_set(host, "zone1_day_setpoint=5 zone1_night_setpoint=5");
        assert_ok(host, fake_write(host, "zone1_frost_setpoint", "9.0"));
        assert_ok(host, fake_write(host, "zone1_frost_setpoint", "22.0"));
        assert_finished(host);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_value_in_force_is_changed),
        cmocka_unit_test(otherwise_nothing_is_changed),
        cmocka_unit_test(the_choice_comes_from_a_fresh_read),
        cmocka_unit_test(a_zone_is_switched_unless_that_is_surely_needless),
        cmocka_unit_test(the_limits_of_the_changed_value_apply),
        cmocka_unit_test(every_cap_binds_the_frost_value_and_no_minimum_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
