#undef _FORTIFY_SOURCE /* It would define ppoll too. */

#include "tests/unit/timing/virtual_bus.h"

#include "agent/bus/bus.h"
#include "agent/system/log.h"

#include <fcntl.h>
#include <poll.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum { ANSWER_MS = 100, SLOW_INTERVAL_MS = 20000 };
static const int64_t start_us = 1000 * SECOND_US;
static const char *const names[MAX_DEVICES] = {"1", "2", "3", "4"};

struct record {
    int address, kind;
    int64_t at_ms, date_ms;
    char text[96];
};

struct records {
    struct record list[MAX_RECORDS];
    size_t count;
};

static struct scenario plan;
static struct bus *bus;
static struct device *devices[MAX_DEVICES];
static struct records step_records, report_records;
static sem_t ended;
static int64_t now_us;

static int64_t run_ms(int64_t moment_us) {
    return (moment_us - start_us) / MILLISECOND_US;
}

static struct record *add_record(struct records *records, int address, int kind) {
    if (records->count == MAX_RECORDS) {
        abort(); /* The bus spins. */
    }
    struct record *record = &records->list[records->count++];
    *record = (struct record){.address = address, .kind = kind, .at_ms = run_ms(now_us)};
    return record;
}

/* ---- The clock, in place of the C library's ------------------------------------------------- */

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int clock_gettime(clockid_t clock, struct timespec *now) {
    (void)clock;
    *now = timespec_of(++now_us);
    return 0;
}

static void send_commands(void) {
    for (int i = 0; i < plan.gets; i++) {
        device_submit(devices[0], command_new(COMMAND_GET, names[0]));
    }
    if (plan.gets == 0) {
        struct command *command = command_new(COMMAND_SET, names[0]);
        command_add(command, "setting", "2");
        device_submit(devices[0], command);
    }
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int ppoll(struct pollfd *watched, nfds_t count, const struct timespec *timeout,
          const sigset_t *mask) {
    (void)mask;
    int64_t until_us =
        timeout ? now_us + timeout->tv_sec * SECOND_US + timeout->tv_nsec / 1000 : NEVER;
    int ready = 0;
    while ((ready = poll(watched, count, 0)) == 0 && now_us < until_us) {
        int64_t event_ms = plan.command_ms ? plan.command_ms : plan.length_ms;
        int64_t event_us = start_us + event_ms * MILLISECOND_US;
        if (until_us < event_us || event_ms == 0) {
            now_us = until_us;
        } else if (plan.command_ms) {
            now_us = later(now_us, event_us);
            plan.command_ms = 0;
            send_commands();
        } else {
            now_us = later(now_us, event_us);
            plan.length_ms = 0;
            bus_stop(bus);
            sem_post(&ended);
        }
    }
    return ready;
}

/* ---- The instruments ------------------------------------------------------------------------ */

static np_match match_nothing(const uint8_t *bytes, size_t length, const void *context) {
    (void)bytes, (void)context;
    return (np_match){NP_MATCH_SKIP, length};
}

static np_status take_step(np_device *device, enum step_kind kind) {
    add_record(&step_records, device->address, (int)kind);
    np_status status = plan.answer ? plan.answer(device, kind, run_ms(now_us)) : NP_OK;
    if (status == NP_TIMEOUT) {
        uint8_t reply[1];
        return np_transact(device, &(np_exchange){.request = "?",
                                                  .request_length = 1,
                                                  .match = match_nothing,
                                                  .reply = reply,
                                                  .reply_capacity = sizeof reply});
    }
    return status == NP_OK ? device->host->pause(device, ANSWER_MS) : status;
}

static void declare(np_device *device) {
    static const np_point points[] = {
        {FIRST, "first", .flags = NP_READ, .group = FIRST},
        {SECOND, "second", .flags = NP_READ, .group = SECOND},
        {SETTING, "setting", .flags = NP_READ | NP_WRITE | NP_SETTING, .group = SETTING, .max = 9},
        {SLOW, "slow", .flags = NP_READ, .group = SLOW, .interval_ms = SLOW_INTERVAL_MS},
    };
    np_declare(device, points, NP_COUNT(points));
}

static np_status identify(np_device *device) {
    return take_step(device, IDENTIFY);
}

static np_status read_group(np_device *device, int group) {
    np_emit_number(device, group, group == SETTING ? *(int64_t *)device->state : 1, 0);
    return take_step(device, (enum step_kind)group);
}

static np_status write_point(np_device *device, const np_point *point, np_value value) {
    (void)point;
    *(int64_t *)device->state = value.number.units;
    return take_step(device, WRITE);
}

static struct instrument *make_instrument(int address, const char *port) {
    static const np_codec codec = {.abi_version = NP_ABI_VERSION,
                                   .name = "virtual",
                                   .state_size = sizeof(int64_t),
                                   .baud = 115200,
                                   .address = {1, 1, MAX_DEVICES},
                                   .timeout_ms = 1000,
                                   .addressed_replies = true,
                                   .declare = declare,
                                   .identify = identify,
                                   .read = read_group,
                                   .write = write_point};
    struct instrument *instrument = instrument_new(&codec);
    instrument->settings.name = names[address - 1];
    instrument->settings.address = address;
    instrument->settings.port = port;
    instrument_configure(instrument, NULL);
    instrument->device.unaddressed = plan.unaddressed;
    instrument_prepare_peer(instrument);
    struct text error = {0};
    assert_true(instrument_declare(instrument, &error));
    text_free(&error);
    return instrument;
}

/* ---- A run ---------------------------------------------------------------------------------- */

static uint64_t record_report(void *context, const struct report *report) {
    (void)context;
    struct record *record = add_record(&report_records, report->device[0] - '0', (int)report->kind);
    const char *availability = report->online ? "online" : "offline";
    snprintf(record->text, sizeof record->text, "%s",
             report->members ? report->members : availability);
    record->date_ms = run_ms(report->monotonic_us);
    return 0;
}

static bool is_safe(void *context, uint64_t id) {
    (void)context, (void)id;
    return true;
}

void virtual_bus_run(struct scenario scenario) {
    static const struct sink sink = {.publish = record_report, .is_safe = is_safe};
    log_set_threshold(LOG_LEVEL_ERROR);
    plan = scenario;
    now_us = start_us;
    step_records.count = report_records.count = 0;
    char port[32];
    int pty = posix_openpt(O_RDWR | O_NOCTTY);
    assert_true(pty >= 0 && unlockpt(pty) == 0 && ptsname_r(pty, port, sizeof port) == 0);

    int count = plan.devices ? plan.devices : 1;
    bus = bus_new(&sink);
    for (int i = 0; i < count; i++) {
        devices[i] = device_new(make_instrument(i + 1, port), &sink);
        bus_add(bus, devices[i]);
    }
    sem_init(&ended, 0, 0);
    bus_resume(bus);
    sem_wait(&ended);
    bus_free(bus);
    sem_destroy(&ended);
    for (int i = 0; i < count; i++) {
        device_free(devices[i], "the test is over");
    }
    close(pty);
}

static const struct times *select_times(const struct records *records, struct record wanted,
                                        const char *part, bool dates) {
    static struct times times;
    times = (struct times){0};
    for (const struct record *it = records->list; it < records->list + records->count; it++) {
        if (it->address == wanted.address && (wanted.kind < 0 || it->kind == wanted.kind) &&
            it->at_ms >= wanted.at_ms && strstr(it->text, part)) {
            times.ms[times.count++] = dates ? it->date_ms : it->at_ms;
        }
    }
    return &times;
}

const struct times *steps(int address, enum step_kind kind, int64_t from_ms) {
    struct record wanted = {address, kind == ANY_STEP ? -1 : (int)kind, .at_ms = from_ms};
    return select_times(&step_records, wanted, "", false);
}

const struct times *reports(int address, enum report_kind kind, const char *part, int64_t from_ms) {
    struct record wanted = {address, (int)kind, .at_ms = from_ms};
    return select_times(&report_records, wanted, part, false);
}

const struct times *reading_dates(int address, int64_t from_ms) {
    struct record wanted = {address, REPORT_READING, .at_ms = from_ms};
    return select_times(&report_records, wanted, "", true);
}
