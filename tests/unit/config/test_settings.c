/* The values that a right configuration gives. Its faults are tested through `ninepin check`. */
#include "agent/config/config.h"
#include "tests/unit/support/checks.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SITE "site = \"lab\";"
#define SENSOR(keys)                                                                               \
    SITE "devices = ({ name = \"s\"; codec = \"comet-modbus\"; port = \"/dev/none\";" keys "});"
#define BROKER(keys) SITE "brokers = ({" keys "});"

static char folder[] = "/tmp/ninepin-config-XXXXXX";

static int enter_folder(void **state) {
    (void)state;
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_folder(void **state) {
    (void)state;
    unlink("main.conf");
    unlink("other");
    return rmdir(folder);
}

static void write_file(const char *name, const char *content) {
    FILE *file = fopen(name, "w");
    assert_non_null(file);
    fputs(content, file);
    fclose(file);
}

static struct config *load(const char *content) {
    write_file("main.conf", content);
    struct text messages = {0};
    struct config *config = config_load("main.conf", &messages);
    if (!config) {
        fail_msg("%s", text_string(&messages));
    }
    text_free(&messages);
    return config;
}

static uint64_t fingerprint_of(const char *content) {
    struct config *config = load(content);
    uint64_t fingerprint = config->device_count > 0 ? config->devices[0]->settings.fingerprint
                                                    : config->brokers[0].fingerprint;
    config_free(config);
    return fingerprint;
}

static void defaults_are_filled_in(void **state) {
    (void)state;
    unsetenv("STATE_DIRECTORY");
    setenv("XDG_STATE_HOME", "/state", 1);
    struct config *config = load(SENSOR(""));
    assert_string_equal(config->state_dir, "/state/ninepin");
    assert_int_equal(config->outbox_max_bytes, 64 << 20);
    assert_null(config->http_host);

    const struct broker_settings *broker = &config->brokers[0];
    assert_int_equal(config->broker_count, 1);
    assert_string_equal(broker->urls[0], "mqtt://localhost:1883");
    assert_null(broker->urls[1]);
    assert_string_equal(broker->name, "localhost:1883");
    assert_string_equal(broker->client_id, "ninepin-lab");
    assert_string_equal(broker->base, "ninepin/lab");
    assert_true(broker->qos == 1 && broker->retain && broker->commands && broker->discovery);

    const struct device_settings *device = &config->devices[0]->settings;
    assert_string_equal(device->label, "s");
    assert_true(device->line.baud == 9600 && device->line.stop_bits == 2 && device->address == 1);
    assert_int_equal(device->interval_us, 5000000);
    config_free(config);

    setenv("STATE_DIRECTORY", "/first:/second", 1);
    config = load(SITE "http = { listen = \"[::1]:8232\"; };");
    assert_string_equal(config->state_dir, "/first");
    assert_string_equal(config->http_host, "::1");
    assert_int_equal(config->http_port, 8232);
    config_free(config);
}

static void values_are_taken_as_people_type_them(void **state) {
    (void)state;
    setenv("ROOM", "Sál ${X}", 1);
    struct config *config =
        load(SENSOR("baud = \"19200\"; framing = \"7e1\"; address = 0x10; interval = 0.1;"
                    "timeout = 2; flow = \"RTSCTS\"; echo = \"true\"; allow = \"address\";"
                    "label = \"${ROOM} $${Y} $5\";"));
    const struct device_settings *device = &config->devices[0]->settings;
    struct line line = {
        .baud = 19200, .data_bits = 7, .parity = 'E', .stop_bits = 1, .rtscts = true};
    assert_true(line_equal(&device->line, &line));
    assert_int_equal(config->devices[0]->device.address, 16);
    assert_int_equal(device->interval_us, 100000);
    assert_int_equal(device->timeout_us, 2000000);
    assert_true(device->echo);
    assert_int_equal(device->allow_count, 1);
    assert_string_equal(device->label, "Sál ${X} ${Y} $5");
    config_free(config);
}

static void brokers_get_ports_and_identities_of_their_own(void **state) {
    (void)state;
    write_file("other", "\xEF\xBB\xBF pass word\r\n");
    struct config *config = load(
        SITE
        "brokers = ({ url = [\"MQTTS://One\", \"wss://[::1]/mqtt\"]; version = 5;"
        "             username = \"u\"; password_file = \"other\"; },"
        "           { url = \"mqtts://one:8883/\"; base = \"mirror\"; },"
        "           { url = \"mqtts://two\"; dialect = \"thingsboard\"; username = \"t\"; });");
    const struct broker_settings *brokers = config->brokers;
    assert_string_equal(brokers[0].urls[0], "mqtts://one:8883");
    assert_string_equal(brokers[0].urls[1], "wss://[::1]:443/mqtt");
    assert_true(brokers[0].mqtt5);
    assert_string_equal(brokers[0].password, " pass word");
    assert_string_equal(brokers[1].name, "one:8883~2");
    assert_string_equal(brokers[1].client_id, "ninepin-lab.2");
    assert_string_equal(brokers[2].client_id, "ninepin-lab");
    assert_false(brokers[2].discovery);
    config_free(config);
}

static void a_device_overrides_its_profile(void **state) {
    (void)state;
    write_file("other", "codec = \"modbus\"; baud = 2400; address = 3;"
                        "points = ({ name = \"level\"; register = 0; });");
    struct config *config =
        load(SITE "devices = ({ name = \"a\"; profile = \"./other\"; port = \"tty\"; },"
                  "           { name = \"b\"; profile = \"./other\"; port = \"tty\"; address = 4;"
                  "             points = ({ name = \"flow\"; register = 1; }); });");
    assert_int_equal(config->devices[0]->settings.address, 3);
    assert_non_null(schema_find(config->devices[0]->schema, "level"));
    assert_int_equal(config->devices[1]->settings.address, 4);
    assert_int_equal(config->devices[1]->settings.line.baud, 2400);
    assert_null(schema_find(config->devices[1]->schema, "level"));
    assert_non_null(strstr(config->devices[1]->settings.port, strrchr(folder, '/')));
    config_free(config);
}

static void a_fingerprint_follows_the_meaning_not_the_form(void **state) {
    (void)state;
    uint64_t plain = fingerprint_of(SENSOR("interval = 2; baud = 4800;"));
    assert_true(plain == fingerprint_of(SENSOR("\n baud = \"4800\", /* x */ interval = 2.0")));
    assert_true(plain != fingerprint_of(SENSOR("timeout = 2; baud = 4800;")));
    assert_true(plain != fingerprint_of(SENSOR("interval = 2; baud = 4800; allow = \"baud\";")));
    assert_true(fingerprint_of(SENSOR("computed = \"dew_point\";")) !=
                fingerprint_of(SENSOR("computed = \"absolute_humidity\";")));

    const char *broker = BROKER("url = \"mqtt://a\"; username = \"u\"; password_file = \"other\";");
    write_file("other", "old");
    uint64_t before = fingerprint_of(broker);
    assert_true(before == fingerprint_of(broker));
    write_file("other", "new");
    assert_true(before != fingerprint_of(broker));
    assert_true(fingerprint_of(SITE) == fingerprint_of(SITE "outbox = { max_mb = 1; };"));
}

#define PUMP(name, keys)                                                                           \
    "{ name = \"" name "\"; codec = \"modbus\"; port = \"/dev/" name "\"; " keys                   \
    "  points = ({ name = \"speed\"; register = 0; writable = true; min = 0; max = 90; }); }"

static void devices_with_equal_points_share_them(void **state) {
    (void)state;
    struct config *config = load(SITE "devices = (" PUMP("a", "") "," PUMP(
        "b", "read_only = true;") "," PUMP("c", "label = \"Third\";") ");");
    struct schema *third = schema_retain(config->devices[2]->schema);
    assert_ptr_equal(third->points, config->devices[0]->schema->points);
    config_free(config);
    assert_string_equal(third->label, "Third");
    assert_string_equal(third->points[0].declared.name, "speed");
    assert_int_equal(third->points[0].lock, UNLOCKED);
    schema_release(third);
}

static void a_device_never_gets_the_rules_of_its_neighbour(void **state) {
    (void)state;
    static const char *const differences[] = {
        "read_only = true;",
        "limits = ({ point = \"speed\"; min = 5; });",
        "limits = ({ point = \"speed\"; max = 50; });",
        "overrides = ({ point = \"speed\"; guarded = true; });",
        "overrides = ({ point = \"speed\"; label = \"Rate\"; });",
        "overrides = ({ point = \"speed\"; hidden = true; });",
        "overrides = ({ point = \"speed\"; deadband = 2; });",
        "overrides = ({ point = \"speed\"; icon = \"mdi:fan\"; });",
        "overrides = ({ point = \"speed\"; interval = 60; });",
    };
    for (size_t i = 0; i < NP_COUNT(differences); i++) {
        struct text file = {0};
        text_printf(&file, SITE "devices = (" PUMP("a", "") "," PUMP("b", "%s") ");",
                    differences[i]);
        struct config *config = load(file.chars);
        assert_ptr_not_equal(config->devices[0]->schema->points,
                             config->devices[1]->schema->points);
        config_free(config);
        text_free(&file);
    }
}

static int64_t diagnostics_seconds_of(const char *content) {
    struct config *config = load(content);
    int64_t seconds = config->diagnostics_interval_us / 1000000;
    config_free(config);
    return seconds;
}

static void diagnostics_are_rare_where_every_device_publishes_changes(void **state) {
    (void)state;
#define ON_CHANGE "publish = \"change\";"
    assert_int_equal(diagnostics_seconds_of(SENSOR(ON_CHANGE)), 300);
    assert_int_equal(diagnostics_seconds_of(SENSOR(ON_CHANGE) "diagnostics_interval = 20;"), 20);
    assert_int_equal(diagnostics_seconds_of(SENSOR("")), 10);
    assert_int_equal(diagnostics_seconds_of(SITE), 10);
    assert_int_equal(
        diagnostics_seconds_of(SITE "devices = (" PUMP("a", "") "," PUMP("b", ON_CHANGE) ");"), 10);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_filled_in),
        cmocka_unit_test(values_are_taken_as_people_type_them),
        cmocka_unit_test(brokers_get_ports_and_identities_of_their_own),
        cmocka_unit_test(a_device_overrides_its_profile),
        cmocka_unit_test(a_fingerprint_follows_the_meaning_not_the_form),
        cmocka_unit_test(devices_with_equal_points_share_them),
        cmocka_unit_test(a_device_never_gets_the_rules_of_its_neighbour),
        cmocka_unit_test(diagnostics_are_rare_where_every_device_publishes_changes),
    };
    return cmocka_run_group_tests(tests, enter_folder, remove_folder);
}
